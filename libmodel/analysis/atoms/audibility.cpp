#include "libmodel/analysis/atoms/audibility.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/masking.hpp"
#include "libmodel/model/attack_map.hpp"

namespace partita::atoms {
namespace {

constexpr int kLeakBins = 8;            // a Hann window's side lobes are under -60 dB beyond this
constexpr double kCellSeconds = 0.012;  // about the time resolution of hearing
constexpr double kWarpCornerHz = 1100;  // makes each band about half an auditory filter wide
// An atom's own density may be this many times the source's, anywhere under it.
constexpr double kMostExcess = 4;
// An atom's pre-echo may have this multiple of the energy that was there before the onset.
constexpr double kMostPreEcho = 2;
// The least weight of an atom's tails when thresholds are averaged, so that no tail lies over
// silence.
constexpr double kLeastTailWeight = 0.3;
// An atom's tails are tested against the source out to this share of its length from its centre.
constexpr double kTestedReach = 0.4;

/// Replaces levels with the straight line through them, in decibels against log frequency.
void keep_baseline(std::span<float> levels, std::span<const double> edges) {
  const auto place = [&](std::size_t b) { return std::log(edges[b] + edges[b + 1]); };
  const auto count = static_cast<double>(levels.size());
  double x = 0, y = 0, xx = 0, xy = 0;
  for (std::size_t b = 0; b < levels.size(); ++b) {
    x += place(b) / count;
    y += std::log(levels[b]) / count;
    xx += place(b) * place(b) / count;
    xy += place(b) * std::log(levels[b]) / count;
  }
  const double slope = (xy - x * y) / (xx - x * x);
  for (std::size_t b = 0; b < levels.size(); ++b) levels[b] = std::exp(y + slope * (place(b) - x));
}

}  // namespace

Audibility::Audibility(const analysis::Segment& segment, std::span<const DictionaryScale> scales,
                       const Settings& settings)
    : segment_(segment),
      scales_(scales.begin(), scales.end()),
      guard_(settings.on(kGuard)),
      warp_(std::exp(-dsp::kTau * kWarpCornerHz / segment.source.rate())),
      cells_(noise::place_cells(segment, kCellSeconds * segment.source.rate())),
      meter_(segment.source.rate(), kCellSeconds * segment.source.rate(), warp_, kBands),
      source_(summed(segment.source)),
      remainder_(summed(segment.remainder)) {
  for (std::size_t b = 0; b <= kBands; ++b) {
    edges_.push_back(dsp::warped_angle(dsp::kPi * b / kBands, -warp_) / dsp::kTau);
  }
  set_thresholds(settings);
  for (const DictionaryScale& scale : scales) groups_.push_back(divide(scale));
}

std::vector<Audibility::BinGroup> Audibility::divide(const DictionaryScale& scale) const {
  std::vector<BinGroup> groups;
  const auto band_of = [&](double bin) { return band_at(std::abs(bin) / scale.length); };
  for (std::size_t first = 0, end = 1; first < scale.bins; first = end++) {
    while (end < scale.bins && band_of(end) == band_of(first)) ++end;
    const double centre = (first + end - 1) / 2.0;
    BinGroup group{end, band_of(std::max(centre - kLeakBins, 0.0)), {}};
    group.spread.resize(band_of(centre + kLeakBins) + 1 - group.first_band);
    constexpr int kSteps = 8;
    for (int n = -kLeakBins * kSteps; n < kLeakBins * kSteps; ++n) {
      const double x = (n + 0.5) / kSteps;
      const double response = std::sin(dsp::kPi * x) / (dsp::kPi * x * (1 - x * x));
      const std::size_t band =
          std::min(band_of(centre + x) - group.first_band, group.spread.size() - 1);
      group.spread[band] += response * response / (1.5 * kSteps);
    }
    groups.push_back(std::move(group));
  }
  return groups;
}

std::vector<float> Audibility::summed(const Audio& audio) {
  const auto density = meter_.measure(audio, cells_).density;
  std::vector<float> sums(cells_.size() * kBands);
  for (std::size_t row = 0; row < cells_.size() * audio.channels(); ++row) {
    float* sum = &sums[row / audio.channels() * kBands];
    for (std::size_t b = 0; b < kBands; ++b) sum[b] += density[row * kBands + b];
  }
  return sums;
}

std::size_t Audibility::band_at(double turns) const {
  return std::upper_bound(edges_.begin() + 1, edges_.end() - 1, turns) - edges_.begin() - 1;
}

std::size_t Audibility::cell_at(double sample) const {
  sample -= static_cast<double>(segment_.first);
  std::size_t cell =
      std::ranges::lower_bound(cells_.begin(), cells_.end() - 1, sample, {}, &noise::Cell::centre) -
      cells_.begin();
  if (cell == 0) return 0;
  const bool onset_between = cells_[cell].after > cells_[cell - 1].centre;
  const double edge =
      onset_between ? cells_[cell].after : (cells_[cell - 1].centre + cells_[cell].centre) / 2;
  return sample < edge ? cell - 1 : cell;
}

void Audibility::set_thresholds(const Settings& settings) {
  const double rate = segment_.source.rate();
  const auto hz = [&](std::size_t b) { return rate * (edges_[b] + edges_[b + 1]) / 2; };
  const double loud =
      hearing::loud_density(segment_.level, segment_.source.rate(), segment_.source.channels());
  const hearing::ErrorCost rule(loud);
  quiet_ = rule.quiet();
  const auto whitening = static_cast<float>(settings[kWhitening]);
  const auto attack = static_cast<float>(dsp::db_to_power(-settings[kAttackWeight]));
  const bool baseline = settings.on(kBaseline);
  std::array<float, kBands> tilt{};
  for (std::size_t b = 0; b < kBands; ++b) tilt[b] = rule.unit_at(baseline ? 0 : hz(b));
  threshold_.resize(source_.size());
  auto onset = segment_.onsets.begin();
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    const auto cost = std::span(threshold_).subspan(i * kBands, kBands);
    rule.spread(std::span(source_).subspan(i * kBands, kBands), cost);
    if (baseline) {
      // Derrien's filter applies to a whole frame, so it gives no extra weight to the silence ahead
      // of an attack.
      constexpr float kCellsInFrame = 16;
      const double frame = settings[kLongest] * rate;
      const double centre = cells_[i].centre + segment_.first;
      for (std::size_t j = cell_at(centre - frame); j <= cell_at(centre + frame); ++j) {
        for (std::size_t b = 0; b < kBands; ++b) {
          cost[b] += source_[j * kBands + b] / tilt[b] / kCellsInFrame;
        }
      }
      keep_baseline(cost, edges_);
    }
    for (std::size_t b = 0; b < kBands; ++b) cost[b] = std::pow(cost[b], whitening) * tilt[b];

    while (onset != segment_.onsets.end() && onset->time * rate < cells_[i].after - 0.5) ++onset;
    if (!cells_[i].brief || onset == segment_.onsets.end() || !onset->impulsive ||
        onset->time * rate > cells_[i].centre) {
      continue;
    }
    for (std::size_t b = 0; b < kBands; ++b) cost[b] *= onset->marks(hz(b)) ? attack : 1;
  }
}

// The threshold is averaged under the whole atom, side lobes included. Otherwise a short atom in a
// quiet band would be credited with leakage from a loud one.
float Audibility::BinGroup::weight(std::span<const float> thresholds) const {
  return 1 / std::transform_reduce(spread.begin(), spread.end(), &thresholds[first_band], 0.0F);
}

std::array<float, Audibility::kBands> Audibility::mean_thresholds(double centre,
                                                                  double length) const {
  const std::size_t last = cell_at(centre + length / 3);
  std::array<float, kBands> mean{};
  float total = 0;
  for (std::size_t i = cell_at(centre - length / 3); i <= last; ++i) {
    const double x = 2 * (cells_[i].centre + segment_.first - centre) / length;
    const auto share =
        static_cast<float>(dsp::square(dsp::square(std::max(1 - x * x, kLeastTailWeight))));
    for (std::size_t b = 0; b < kBands; ++b) mean[b] += share * threshold_[i * kBands + b];
    total += share;
  }
  for (float& cost : mean) cost /= total;
  return mean;
}

float Audibility::weight(const dsp::GaborShape& shape) const {
  constexpr double kHalfOctave = 1.4;
  std::size_t scale = 0;
  while (scale + 1 < scales_.size() && kHalfOctave * scales_[scale].length < shape.length) ++scale;
  const auto bin = static_cast<std::size_t>(std::lround(shape.turns * scales_[scale].length));
  const auto& groups = groups_[scale];
  return std::ranges::upper_bound(groups.begin(), groups.end() - 1, bin, {}, &BinGroup::end_bin)
      ->weight(mean_thresholds(shape.centre, std::max(shape.length, 1.0)));
}

void Audibility::weigh(std::size_t scale, std::int64_t centre, std::span<float> weights) {
  const auto thresholds = mean_thresholds(centre, scales_[scale].length);
  std::size_t k = 0;
  for (const BinGroup& group : groups_[scale]) {
    const float weight = group.weight(thresholds);
    for (; k < group.end_bin; ++k) weights[k] = weight;
  }
  if (guard_) guard_onsets(scales_[scale], centre, weights);
}

void Audibility::guard_onsets(const DictionaryScale& scale, std::int64_t centre,
                              std::span<float> weights) const {
  const double rate = segment_.source.rate();
  const double length = scale.length / rate;
  const double start = (centre - segment_.first) / rate - length / 2;
  const auto& onsets = segment_.onsets;
  auto onset = std::ranges::upper_bound(onsets, start + kHoldBeforeSeconds, {}, &Onset::time);
  for (; onset != onsets.end() && onset->time < start + length; ++onset) {
    // Nothing is heard before the recording starts, and only an attack must stay sharp.
    if (!onset->impulsive && onset->time + segment_.first / rate < kHoldBeforeSeconds) continue;
    const double spill =
        std::min(dsp::hann_energy_share((onset->time - kHoldBeforeSeconds - start) / length),
                 dsp::hann_energy_share(1 - (onset->time - start) / length));
    const double most_rise_db = dsp::power_to_db(kMostPreEcho / std::max(spill, 1e-12));
    for (std::size_t b = 0; b < kOnsetBandsHz.size(); ++b) {
      if (onset->rise_db[b] <= most_rise_db) continue;
      const auto bin = [&](double hz) {
        return static_cast<std::size_t>(std::min<double>(std::ceil(hz * length), weights.size()));
      };
      const std::size_t end =
          b + 1 < kOnsetBandsHz.size() ? bin(kOnsetBandsHz[b + 1]) : weights.size();
      std::fill(weights.begin() + bin(kOnsetBandsHz[b]), weights.begin() + end, 0);
    }
  }
}

double Audibility::density(const GridAtom& atom) const {
  return source_[cell_at(atom.centre) * kBands + band_at(1.0 * atom.bin / atom.length)];
}

double Audibility::excess(const Candidate& candidate) const {
  double worst = 0;
  if (!guard_) return worst;
  const GridAtom& atom = candidate.atom;
  const BinGroup& group =
      *std::ranges::upper_bound(groups_[candidate.scale], atom.bin, {}, &BinGroup::end_bin);
  const double length = atom.length;
  const double seen = std::hypot(length, 3 * kCellSeconds * segment_.source.rate());
  const std::size_t last = cell_at(atom.centre + kTestedReach * length);
  const double grace = kHoldBeforeSeconds * segment_.source.rate();
  for (std::size_t i = std::min(cell_at(atom.centre - kTestedReach * length + grace), last);
       i <= last; ++i) {
    const double x = 2 * (cells_[i].centre + segment_.first - atom.centre) / seen;
    const double power = candidate.energy * std::max(1 - x * x, 0.0) *
                         dsp::square(dsp::square(1 - x * x)) / (dsp::kHannEnergy * seen);
    for (std::size_t n = 0, b = group.first_band; n < group.spread.size(); ++n, ++b) {
      const double room = 2 * (edges_[b + 1] - edges_[b]) * (source_[i * kBands + b] + quiet_);
      worst = std::max(worst, power * group.spread[n] / (kMostExcess * room));
    }
  }
  return worst;
}

std::vector<double> Audibility::shares(std::span<const std::int64_t> edges, double count) const {
  const double cell_samples = kCellSeconds * segment_.source.rate();
  std::array<float, kBands> room{};  // how many atoms it would take to hold all of a cell
  for (std::size_t b = 0; b < kBands; ++b) room[b] = (edges_[b + 1] - edges_[b]) * cell_samples;
  std::vector<double> counts(edges.size() - 1);
  double low = -12;  // the score at which the search stops is bisected between these powers of ten
  double high = 6;
  for (int round = 0; round < 10; ++round) {
    const auto stop = static_cast<float>(std::pow(10, (low + high) / 2));
    for (std::size_t span = 0; span < counts.size(); ++span) {
      counts[span] = 1e-9;
      for (std::size_t i = cell_at(edges[span]); i <= cell_at(edges[span + 1] - 1); ++i) {
        std::array<float, kBands> taken;
        for (std::size_t b = 0; b < kBands; ++b) {
          const float excess = remainder_[i * kBands + b] / (threshold_[i * kBands + b] * stop);
          taken[b] = room[b] - room[b] / (1 + excess * excess);
        }
        counts[span] +=
            std::accumulate(taken.begin(), taken.end(), 0.0F) / (cells_[i].brief ? 2 : 1);
      }
    }
    (std::accumulate(counts.begin(), counts.end(), 0.0) > count ? low : high) = (low + high) / 2;
  }
  return counts;
}

}  // namespace partita::atoms
