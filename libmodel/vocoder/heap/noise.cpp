#include <algorithm>
#include <array>
#include <numeric>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/vocoder/engine/frozen_noise.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr double kScatterSeconds = 0.035;  // on each side, so that successive frames differ
// Of `log_flatness` in time plus that in frequency. Gaussian noise scores about 0.14.
constexpr SoftThreshold kNoiseLike{0.3, 0.18};
// Of a frame's correlation. Harmonics under vibrato look flat and steady too.
constexpr SoftThreshold kNotPeriodic{0.9, 0.8};
constexpr double kMostRenewed = 0.95;  // of the power: the rest keeps the source's detail

/// The log of the arithmetic mean over the geometric: 0 if all are equal.
float log_flatness(std::span<const float> powers) {
  const double mean = std::accumulate(powers.begin(), powers.end(), 0.0) / powers.size();
  if (!(mean > 0)) return 1;
  double product = 1;
  for (const float power : powers) product *= power / mean + 1e-6;
  return static_cast<float>(-std::log(product) / powers.size());
}

/// How much like noise the source is, from 0 to 1, in cells of time and frequency.
class NoiseMap {
 public:
  static constexpr std::size_t kCellBins = 8;  ///< of the frames that it serves

  NoiseMap(const Source& source, std::size_t frame)
      : source_(source), stft_(2 * frame), cells_(frame / 2 / kCellBins) {}

  /// Moments are asked for in rising order.
  std::span<const float> at(Sample centre) {
    const auto hop = static_cast<Sample>(stft_.size() / 2);
    const Sample index = (std::max<Sample>(centre, 0) + hop / 2) / hop;
    if (index == index_) return cells_;
    for (Sample n = std::max(index - kReach, index_ + kReach + 1); n <= index + kReach; ++n) {
      std::vector<float>& power = powers_[(n + kReach) % powers_.size()];
      power.resize(stft_.bins());
      stft_.analyse(source_, n * hop, stft_.size(), spectra_);
      spectra_.power(power);
    }
    index_ = index;
    judge();
    return cells_;
  }

 private:
  static constexpr Sample kReach = 3;  // frames on each side

  void judge() {
    // The lowest cell stays 0: its auditory bands are narrower than a frame can resolve.
    for (std::size_t cell = 1; cell < cells_.size(); ++cell) {
      std::array<float, 2 * kCellBins> by_bin{};
      std::array<float, 2 * kReach + 1> by_frame{};
      for (std::size_t n = 0; n < by_frame.size(); ++n) {
        for (std::size_t k = 0; k < by_bin.size(); ++k) {
          const float power = powers_[n][cell * by_bin.size() + k];
          by_bin[k] += power;
          by_frame[n] += power;
        }
      }
      const float score = log_flatness(by_bin) + log_flatness(by_frame);
      cells_[cell] = kNoiseLike(score);
    }
  }

  const Source& source_;
  Stft stft_;
  Spectra spectra_;
  std::array<std::vector<float>, 2 * kReach + 1> powers_;
  Sample index_ = -3 * kReach;
  std::vector<float> cells_;
};

}  // namespace

void renew_noise(const StretchPlan& plan, Chunk& chunk) {
  const std::size_t size = frame_size(dsp::kShortWindowSeconds, plan.source.rate());
  const Grid grid(chunk, size, size / 4);
  const Sample scatter = plan.samples(kScatterSeconds);
  Stft stft(size);
  NoiseMap map(plan.source, size);
  OverlapAdd change(chunk);
  Spectra old, fresh;
  std::vector<float> loss(stft.bins()), gain(stft.bins()), turns(stft.bins());
  std::vector<Complex> phasors(stft.bins());
  for (std::size_t n = 0; n < grid.count; ++n) {
    const Sample centre = plan.timeline.source_at(grid[n]);
    const double ratio = plan.timeline.ratio_near(grid[n], 2 * scatter);
    const double aperiodic = kNotPeriodic(plan.voicing.at(centre).periodicity);
    const float added = aperiodic * std::clamp(1 - 1 / ratio, 0.0, kMostRenewed);
    if (added == 0 || std::ranges::max(map.at(centre)) == 0) {
      stft.add_silence(grid[n], size, change);
      continue;
    }
    const auto cells = map.at(centre);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      const float share = added * cells[cell];
      std::fill_n(&loss[cell * map.kCellBins], map.kCellBins, std::sqrt(1 - share) - 1);
      // Frames of random phase add in power, which at this overlap loses a factor of 4.
      std::fill_n(&gain[cell * map.kCellBins], map.kCellBins, 2 * std::sqrt(share));
    }
    // Seeded by the frame's place, so that neighbouring chunks agree.
    random_phasors(grid[n], turns, phasors);
    dsp::multiply(phasors, phasors, gain);
    stft.analyse(plan.source, centre + std::lround((2 * turns.back() - 1) * scatter), size, fresh);
    fresh.multiply(phasors);
    stft.analyse(chunk, grid[n], size, old);
    for (std::size_t c = 0; c < old.channels(); ++c) {
      for (std::size_t k = 0; k < old.bins(); ++k) fresh[c][k] += loss[k] * old[c][k];
    }
    stft.synthesise(fresh, grid[n], size, change);
  }
  change.add_to(chunk);
}

void randomise_frozen_noise(const StretchPlan& plan, Chunk& chunk) {
  const Grid grid(chunk, plan.size, plan.size / 4);
  const auto half = static_cast<Sample>(plan.size / 2);
  std::vector<float> shares(grid.count);
  for (std::size_t n = 0; n < grid.count; ++n) {
    // Random phases would smear an attack over the frame.
    const auto attacks = plan.attacks_from(grid[n] - half);
    if (!attacks.empty() && attacks.front().target < grid[n] + half) continue;
    shares[n] = FrozenNoise::share_at(plan.timeline.ratio_near(grid[n], half / 2));
  }
  if (std::ranges::max(shares) == 0) return;
  Stft stft(plan.size);
  FrozenNoise noise(plan.size, plan.source.rate());
  OverlapAdd sum(chunk);
  Spectra spectra;
  for (std::size_t n = 0; n < grid.count; ++n) {
    stft.analyse(chunk, grid[n], plan.size, spectra);
    const Sample centre = plan.timeline.source_at(grid[n]);
    if (shares[n] > 0) noise.renew(plan.source.around(centre), centre, grid[n], shares[n], spectra);
    stft.synthesise(spectra, grid[n], plan.size, sum);
  }
  sum.take(chunk);
}

}  // namespace partita::vocoder::heap
