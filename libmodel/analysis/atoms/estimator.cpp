// The atoms stage: a matching pursuit over each part of a segment in turn, within a budget.
#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "libmodel/analysis/atoms/audibility.hpp"
#include "libmodel/analysis/atoms/offset.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/analysis/atoms/tiles.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/dsp/continuation.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita::atoms {
namespace {

using analysis::Segment;

// The coefficients of one search are kept to about this size, for the cache and for memory.
constexpr double kSearchBytes = 12e6;
constexpr float kLeastScore = 1e-4F;  // 40 dB under a weighted energy of 1
// After this many candidates in a row that are not prominent, what is left is taken to be noise.
constexpr std::size_t kMostNoiseCandidates = 2000;
// Measuring the energy left costs a pass, so it waits for this many steps, and until the atoms
// taken could have brought it halfway to the goal.
constexpr std::size_t kStepsBetweenChecks = 32;
// Choosing an atom again costs none of the budget, so a few similar ones could alternate for ever.
constexpr int kMostTakes = 8;
constexpr double kContinuedSeconds = 0.006;  // covers the short atoms that would model a cut

class SegmentSearch {
 public:
  SegmentSearch(const Segment& segment, const Settings& settings)
      : segment_(segment),
        settings_(settings),
        masked_(dsp::db_to_power(-settings[kMasking])),
        prominent_(dsp::db_to_power(settings[kProminence])),
        scales_(make_scales(segment.source.rate(), settings)),
        residual_(segment.remainder),
        audibility_(segment, scales_, settings),
        pursuit_(residual_, segment.first, scales_) {}

  void find(double count) {
    take_offset(count);
    continue_past_the_ends();
    const std::vector<std::int64_t> edges = search_edges();
    const std::vector<double> shares = audibility_.shares(edges, count);
    for (std::size_t n = 0; n < shares.size(); ++n) {
      const double share = shares[n] / std::accumulate(shares.begin() + n, shares.end(), 0.0);
      search(edges[n], edges[n + 1], n == 0, std::floor((count - found_.size()) * share));
    }
  }

  /// One Gauss-Seidel round toward the least-squares amplitudes of all atoms together.
  void refit() {
    for (std::size_t i = fixed_; i < found_.size(); ++i) {
      wave_.place(found_[i].shape(), segment_.first, residual_.length());
      for (std::size_t c = 0; c < channels(); ++c) {
        const dsp::Complex more = found_[i].shape().projection(wave_.correlate(residual_[c]));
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

  /// Half-overlapping atoms at 0 Hz add up to a DC offset, and still do under any transform.
  void take_offset(double most) {
    const std::size_t length = scales_.back().length;
    const auto hop = static_cast<std::int64_t>(length / 2);
    const std::vector<float> offset =
        offset_of(residual_.slice(segment_.begin, segment_.end - segment_.begin), length);
    const std::int64_t from = segment_.first + segment_.begin;
    const std::int64_t to = segment_.first + segment_.end + (is_last() ? hop : 0);
    if (offset.empty() || to - from > most * hop / 2) return;
    for (std::int64_t centre = -dsp::floor_div(-from, hop) * hop; centre < to; centre += hop) {
      found_.push_back({centre, length, 0});
      amplitudes_.insert(amplitudes_.end(), offset.begin(), offset.end());
    }
    fixed_ = found_.size();
    const std::size_t start = std::max<std::int64_t>(0, -segment_.first);
    const std::size_t stop =
        std::min(residual_.length(), segment_.recording_length - segment_.first);
    for (const GridAtom& atom : found_) {
      wave_.place(atom.shape(), segment_.first + start, stop - start);
      for (std::size_t c = 0; c < channels(); ++c) {
        wave_.add_to(residual_[c].subspan(start, stop - start), -offset[c]);
      }
    }
  }

  /// Atoms would otherwise model the cut to silence, which a transform turns into a click. An
  /// attack at the very start is such a cut, and stays.
  void continue_past_the_ends() {
    const std::int64_t count = std::lround(kContinuedSeconds * residual_.rate());
    const std::int64_t begin = segment_.begin;
    const bool starts_softly =
        segment_.first + begin == 0 && std::ranges::none_of(segment_.onsets, [&](const Onset& o) {
          return o.impulsive && o.time * residual_.rate() < begin + count;
        });
    if (!starts_softly && !is_last()) return;
    const Audio own = residual_.slice(begin, segment_.end - begin);
    if (starts_softly) {
      before_ = count;
      residual_.add(dsp::continuation(own, count, dsp::Direction::kBackward), begin - count);
    }
    if (is_last()) {
      after_ = count;
      residual_.add(dsp::continuation(own, count, dsp::Direction::kForward), segment_.end);
    }
  }

  [[nodiscard]] bool is_last() const {
    return segment_.first + segment_.end >= segment_.recording_length;
  }

  [[nodiscard]] std::vector<std::int64_t> search_edges() const {
    double tiles = 0;
    for (const DictionaryScale& scale : scales_)
      tiles += 1.0 * scale.bins / (kTileBins * scale.hop);
    const double samples =
        std::max(kSearchBytes / (tiles * sizeof(float) * tile_floats(channels())),
                 2.0 * scales_.back().length);
    const std::size_t own = segment_.end - segment_.begin;
    const auto count = static_cast<std::size_t>(std::ceil(own / samples));
    std::vector<std::int64_t> edges;
    for (std::size_t n = 0; n <= count; ++n) {
      edges.push_back(segment_.first + static_cast<std::int64_t>(segment_.begin + own * n / count));
    }
    edges.front() -= before_;
    edges.back() += after_;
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
    while (const std::optional<Candidate> candidate = pursuit_.next()) {
      const bool is_dull = prominent_ > 1 && pursuit_.prominence() < prominent_;
      if (is_dull && ++dull > kMostNoiseCandidates) break;
      if (is_dull || candidate->energy < masked_ * audibility_.density(candidate->atom)) {
        pursuit_.defer(0);
        continue;
      }
      const double excess = audibility_.excess(*candidate);
      if (excess <= 1 || !deferred_.insert(candidate->atom).second) return candidate;
      pursuit_.defer(1 / excess);
    }
    return std::nullopt;
  }

  /// Finds at most `count` atoms centred in [from, to). Atoms just outside compete too, or those
  /// inside would take what belongs to them, and are put back afterwards.
  void search(std::int64_t from, std::int64_t to, bool look_back, double count) {
    if (count < 1) return;
    const auto margin = static_cast<std::int64_t>(scales_.back().length / 2);
    pursuit_.start(std::max<std::int64_t>(from - (look_back ? margin : 0), -before_),
                   std::min<std::int64_t>(to + margin, segment_.recording_length + after_),
                   std::bind_front(&Audibility::weigh, &audibility_), kLeastScore);
    const double enough = energy(segment_.source, from, to) * dsp::db_to_power(-settings_[kSnr]);
    deferred_.clear();
    struct Row {
      std::size_t first = 0;  // in `sums`
      int takes = 0;
    };
    std::map<GridAtom, Row> rows;
    std::vector<dsp::Complex> sums;
    std::size_t inside = 0;
    double until_check = 0;
    for (std::size_t step = 0; inside < count; ++step) {
      if (step % kStepsBetweenChecks == 0 && until_check <= 0) {
        until_check = (energy(residual_, from, to) - enough) / 2;
        if (until_check <= 0) break;
      }
      const std::optional<Candidate> candidate = next_wanted();
      if (!candidate) break;
      const GridAtom& atom = candidate->atom;
      const auto [row, fresh] = rows.try_emplace(atom, Row{sums.size()});
      if (++row->second.takes > kMostTakes) {
        pursuit_.defer(0);
        continue;
      }
      if (fresh) sums.resize(sums.size() + channels());
      if (fresh && atom.centre >= from && atom.centre < to) ++inside;
      until_check -= candidate->energy;
      const auto amplitudes = pursuit_.take();
      for (std::size_t c = 0; c < channels(); ++c) sums[row->second.first + c] += amplitudes[c];
    }
    for (const auto& [atom, row] : rows) {
      if (atom.centre >= from && atom.centre < to) {
        found_.push_back(atom);
        amplitudes_.insert(amplitudes_.end(), &sums[row.first], &sums[row.first] + channels());
        continue;
      }
      wave_.place(atom.shape(), segment_.first, residual_.length());
      for (std::size_t c = 0; c < channels(); ++c) wave_.add_to(residual_[c], sums[row.first + c]);
    }
  }

  const Segment& segment_;
  const Settings& settings_;
  double masked_, prominent_;
  std::vector<DictionaryScale> scales_;
  Audio residual_;
  Audibility audibility_;
  Pursuit pursuit_;
  dsp::GaborWave wave_;
  std::set<GridAtom> deferred_;
  std::vector<GridAtom> found_;
  std::size_t fixed_ = 0;  ///< the first of them hold the offset, and are not refitted
  std::int64_t before_ = 0, after_ = 0;   ///< samples added beyond the recording
  std::vector<dsp::Complex> amplitudes_;  ///< [atom][channel]
};

/// How many atoms the budget has room for in the segment.
double atoms_in_budget(const Segment& segment, const Settings& settings) {
  const std::size_t channels = segment.source.channels();
  const double seconds = 1.0 * (segment.end - segment.begin) / segment.source.rate();
  double left = (settings[kBudget] - segment.numbers_spent) * seconds;
  if (settings.on(analysis::kNoiseEnabled)) {
    const double frames = seconds / settings[noise::kHop] + segment.onsets.size();
    left -= frames * noise::numbers_per_frame(settings, channels);
  }
  left -= 1.0 * segment.onsets.size() * numbers::kOnset / channels;
  // A sound of a few milliseconds could otherwise afford none.
  const double fewest = settings[kBudget] > 0 ? 32 : 0;
  return std::max(left * channels / numbers::atom(channels), fewest);
}

Atoms estimate(const Segment& segment, const Settings& settings) {
  if (segment.end <= segment.begin || !(segment.level > 0)) return {};
  SegmentSearch search(segment, settings);
  search.find(atoms_in_budget(segment, settings));
  for (int round = 0; round < settings.integer(kRefits); ++round) search.refit();
  Atoms atoms = search.layer();
  analysis::round_values(atoms, static_cast<double>(segment.first) / segment.source.rate(),
                         settings.integer(analysis::kRoundingBits));
  return atoms;
}

}  // namespace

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
