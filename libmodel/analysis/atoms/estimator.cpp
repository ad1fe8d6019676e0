// The atoms stage: a pursuit over one stretch of a segment after another, within a budget.
#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "libmodel/analysis/atoms/audibility.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/analysis/atoms/tiles.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::atoms {
namespace {

using analysis::Segment;

// The coefficients of one search are kept to about this size, for the cache and for memory.
constexpr double kSearchBytes = 12e6;
constexpr float kLeastScore = 1e-4F;
// After this many offers in a row that are not prominent, what is left is taken to be noise.
constexpr std::size_t kMostDullOffers = 2000;
constexpr std::size_t kStepsBetweenChecks = 32;
// Taking an atom again costs no numbers, so this ends a search that finds nothing new.
constexpr std::size_t kMostStepsPerAtom = 8;

class AtomSearch {
 public:
  AtomSearch(const Segment& segment, const Settings& settings)
      : segment_(segment),
        settings_(settings),
        masked_(dsp::db_to_power(-settings[kMasking])),
        prominent_(dsp::db_to_power(settings[kProminence])),
        scales_(make_scales(segment.source.rate(), settings)),
        residual_(segment.remainder),
        audibility_(segment, scales_, settings),
        pursuit_(residual_, segment.first, scales_) {}

  void find(double count) {
    const std::vector<std::int64_t> edges = search_edges();
    const std::vector<double> shares = audibility_.shares(edges, count);
    for (std::size_t n = 0; n < shares.size(); ++n) {
      const double share = shares[n] / std::accumulate(shares.begin() + n, shares.end(), 0.0);
      search(edges[n], edges[n + 1], n == 0, std::floor((count - found_.size()) * share));
    }
  }

  /// One Gauss-Seidel round toward the least-squares amplitudes of all atoms together.
  void refit() {
    for (std::size_t i = 0; i < found_.size(); ++i) {
      wave_.place(found_[i].shape(), segment_.first, residual_.length());
      for (std::size_t c = 0; c < channels(); ++c) {
        const dsp::Complex more = found_[i].amplitude(wave_.correlate(residual_[c]));
        wave_.add_to(residual_[c], -more);
        amplitudes_[i * channels() + c] += more;
      }
    }
  }

  [[nodiscard]] Atoms layer() const {
    const double rate = segment_.source.rate();
    Atoms atoms;
    for (const GridAtom& atom : found_) {
      atoms.time.push_back((atom.centre - segment_.first) / rate);
      atoms.duration.push_back(atom.length / rate);
      atoms.frequency.push_back(atom.bin * rate / atom.length);
    }
    for (const dsp::Complex amplitude : amplitudes_) {
      atoms.amplitude.push_back(std::abs(amplitude));
      atoms.phase.push_back(std::arg(amplitude));
    }
    return atoms;
  }

 private:
  [[nodiscard]] std::size_t channels() const { return residual_.channels(); }

  [[nodiscard]] std::vector<std::int64_t> search_edges() const {
    double tiles = 0;
    for (const Scale& scale : scales_) tiles += 1.0 * scale.bins / (kTileBins * scale.hop);
    const double samples =
        std::max(kSearchBytes / (tiles * sizeof(float) * tile_floats(channels())),
                 2.0 * scales_.back().length);
    const std::size_t own = segment_.end - segment_.begin;
    const auto count = static_cast<std::size_t>(std::ceil(own / samples));
    std::vector<std::int64_t> edges;
    for (std::size_t n = 0; n <= count; ++n) {
      edges.push_back(segment_.first + static_cast<std::int64_t>(segment_.begin + own * n / count));
    }
    return edges;
  }

  [[nodiscard]] double energy(const Audio& audio, std::int64_t from, std::int64_t to) const {
    double sum = 0;
    for (std::size_t c = 0; c < channels(); ++c) {
      const auto samples = audio[c].subspan(from - segment_.first, to - from);
      sum += dsp::dot(samples, samples);
    }
    return sum;
  }

  /// The best atom that is audible and prominent. The score of one that exceeds the source is
  /// divided by the excess.
  std::optional<Candidate> next_wanted() {
    std::size_t dull = 0;
    while (const std::optional<Candidate> offer = pursuit_.next()) {
      const bool is_dull = prominent_ > 1 && pursuit_.prominence() < prominent_;
      if (is_dull && ++dull > kMostDullOffers) break;
      if (is_dull || offer->energy < masked_ * audibility_.density(offer->atom)) {
        pursuit_.defer(0);
        continue;
      }
      const double excess = audibility_.excess(*offer);
      if (excess <= 1 || !deferred_.insert(offer->atom).second) return offer;
      pursuit_.defer(1 / excess);
    }
    return std::nullopt;
  }

  /// Finds at most `count` atoms centred in [from, to). Atoms just outside compete too, or those
  /// inside would take what belongs to them, and are put back afterwards.
  void search(std::int64_t from, std::int64_t to, bool look_back, double count) {
    if (count < 1) return;
    const auto margin = static_cast<std::int64_t>(scales_.back().length / 2);
    pursuit_.start(std::max<std::int64_t>(from - (look_back ? margin : 0), 0),
                   std::min<std::int64_t>(to + margin, segment_.recording_length),
                   std::bind_front(&Audibility::weigh, &audibility_), kLeastScore);
    const double enough = energy(segment_.source, from, to) * dsp::db_to_power(-settings_[kSnr]);
    deferred_.clear();
    std::map<GridAtom, std::size_t> rows;
    std::vector<dsp::Complex> sums;
    std::size_t inside = 0;
    for (std::size_t step = 0; inside < count && step < kMostStepsPerAtom * (rows.size() + 1);) {
      if (step % kStepsBetweenChecks == 0 && energy(residual_, from, to) <= enough) break;
      const std::optional<Candidate> offer = next_wanted();
      if (!offer) break;
      const GridAtom& atom = offer->atom;
      const auto [row, fresh] = rows.try_emplace(atom, sums.size());
      if (fresh) sums.resize(sums.size() + channels());
      if (fresh && atom.centre >= from && atom.centre < to) ++inside;
      const auto amplitudes = pursuit_.take();
      for (std::size_t c = 0; c < channels(); ++c) sums[row->second + c] += amplitudes[c];
      ++step;
    }
    for (const auto& [atom, row] : rows) {
      if (atom.centre >= from && atom.centre < to) {
        found_.push_back(atom);
        amplitudes_.insert(amplitudes_.end(), &sums[row], &sums[row] + channels());
        continue;
      }
      wave_.place(atom.shape(), segment_.first, residual_.length());
      for (std::size_t c = 0; c < channels(); ++c) wave_.add_to(residual_[c], sums[row + c]);
    }
  }

  const Segment& segment_;
  const Settings& settings_;
  double masked_, prominent_;
  std::vector<Scale> scales_;
  Audio residual_;
  Audibility audibility_;
  Pursuit pursuit_;
  dsp::GaborWave wave_;
  std::set<GridAtom> deferred_;
  std::vector<GridAtom> found_;
  std::vector<dsp::Complex> amplitudes_;  ///< [atom][channel]
};

/// How many atoms the budget has room for in the segment.
double affordable(const Segment& segment, const Settings& settings) {
  const std::size_t channels = segment.source.channels();
  const double seconds = 1.0 * (segment.end - segment.begin) / segment.source.rate();
  double numbers = (settings[kBudget] - segment.numbers_spent) * seconds;
  if (settings.on(analysis::kNoiseEnabled)) {
    const double frames = seconds / settings[noise::kHop] + segment.onsets.size();
    numbers -= frames * noise::numbers_per_frame(settings, channels);
  }
  numbers -= segment.onsets.size() * (2.0 + kOnsetBandsHz.size()) / channels;
  // A sound of a few milliseconds could otherwise afford none.
  const double fewest = settings[kBudget] > 0 ? 32 : 0;
  return std::max(numbers * channels / (3 + 2 * channels), fewest);
}

Atoms estimate(const Segment& segment, const Settings& settings) {
  if (segment.end <= segment.begin || !(segment.level > 0)) return {};
  AtomSearch search(segment, settings);
  search.find(affordable(segment, settings));
  for (int round = 0; round < settings.integer(kRefits); ++round) search.refit();
  return search.layer();
}

}  // namespace

Settings published_settings() {
  Settings settings;
  settings.set(kBudget, kBudget.maximum)
      .set(kShortest, 128.0 / 11025)
      .set(kLongest, 1024.0 / 11025);
  settings.set(kOverlap, kOverlap.maximum).set(kHighest, 11025 / 2.0);
  settings.set(kWhitening, 1).set(kBaseline, 1).set(kAttackWeight, 0).set(kGuard, 0);
  settings.set(kSnr, 30).set(kProminence, 10).set(kMasking, kMasking.maximum).set(kRefits, 0);
  return settings;
}

}  // namespace partita::atoms

namespace partita::analysis {

std::vector<Estimator> atom_estimators() {
  using namespace atoms;
  return {{"pursuit",
           "matching pursuit over multi-scale Gabor atoms, chosen by audibility",
           {kBudget, kShortest, kLongest, kOverlap, kHighest, kWhitening, kBaseline, kSnr,
            kProminence, kMasking, kAttackWeight, kGuard, atoms::kRefits},
           AtomStage(estimate)}};
}

}  // namespace partita::analysis
