// Three output variables of PEAQ's basic version (ITU-R BS.1387), and the 2f model of Kastner and
// Herre (2019), which predicts a listening test from two of them. The numbers are theirs.
#include <algorithm>

#include <partita/measures.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/measures/pairs.hpp"
#include "libmodel/measures/peaq_ear.hpp"

namespace partita::measures {
namespace {

using peaq::kBands;
using peaq::Pattern;

constexpr std::size_t kChannelFramesPerRun = 256;
constexpr std::size_t kRunsAtOnce = 4;
constexpr std::size_t kSettlingFrames = 24;  // 0.5 s, in which modulation does not count
constexpr double kFrameRate = 1.0 * peaq::kRate / peaq::kHop;
constexpr double kLoudnessGrowth = 0.3;

/// Each band's decay over one frame, for a time constant of `seconds` at 100 Hz.
Pattern retention(double seconds) {
  constexpr double kShortestSeconds = 0.008;
  Pattern kept{};
  for (std::size_t b = 0; b < kBands; ++b) {
    const double constant = std::lerp(kShortestSeconds, seconds, 100 / peaq::centre_hz(b));
    kept[b] = std::exp(-1 / (kFrameRate * constant));
  }
  return kept;
}

/// The ear model's state for one channel of one sound, from frame to frame.
struct EarState {
  Pattern excitation{}, modulation{}, mean_loudness{};
  Pattern smeared{}, loudness{}, change{};

  void advance(const Pattern& now) {
    static const Pattern masking = retention(0.030);
    static const Pattern averaging = retention(0.050);
    for (std::size_t b = 0; b < kBands; ++b) {
      smeared[b] = std::lerp(now[b], smeared[b], masking[b]);
      excitation[b] = std::max(smeared[b], now[b]);
      const double louder = std::pow(now[b], kLoudnessGrowth) - loudness[b];
      loudness[b] += louder;
      change[b] = std::lerp(kFrameRate * std::abs(louder), change[b], averaging[b]);
      mean_loudness[b] = std::lerp(loudness[b], mean_loudness[b], averaging[b]);
      modulation[b] = change[b] / (1 + mean_loudness[b] / 0.3);
    }
  }
};

/// The smallest change of level that is heard at a level, both in dB.
double step_db(double level) {
  if (level <= 0) return 1e30;
  return 5.95072 * std::pow(6.39468 / level, 1.71332) - 0.198719 +
         level * (0.0550197 + level * (-0.00102438 + level * (5.05622e-6 + level * 9.01033e-11)));
}

/// Sums over frames.
struct Totals {
  struct Channel {
    double modulation = 0, weight = 0, noise_to_mask = 0;
  };
  std::vector<Channel> channels;
  double frames = 0, distorted_frames = 0, steps = 0;

  [[nodiscard]] HeardQuality result() const {
    HeardQuality found;
    for (const Channel& sums : channels) {
      if (sums.weight > 0) found.modulation_difference += sums.modulation / sums.weight;
      found.nmr_db += dsp::power_to_db(sums.noise_to_mask / std::max(frames, 1.0));
    }
    found.modulation_difference /= channels.size();
    found.nmr_db /= channels.size();
    if (distorted_frames > 0)
      found.distorted_blocks = steps > 0 ? std::log10(steps / distorted_frames) : -0.5;
    found.score_2f =
        std::clamp(56.1345 / (1 + dsp::square(0.0282 * found.modulation_difference + 0.8628)) -
                       27.1451 * found.distorted_blocks + 86.3515,
                   0.0, 100.0);
    return found;
  }
};

class OutputVariables {
 public:
  explicit OutputVariables(std::size_t channels) : memories_(channels) {}

  /// Takes the next frame of each channel, and returns its noise-to-mask ratios.
  std::array<float, kBands> advance(std::span<const peaq::EarFrame> frame, bool is_settled,
                                    Totals& totals) {
    std::array<float, kBands> ratios{};
    Pattern chances{};  // -log2 of the probability that no difference is detected
    Pattern steps{};
    for (std::size_t c = 0; c < frame.size(); ++c) {
      auto& [wanted, got] = memories_[c];
      wanted.advance(frame[c].reference);
      got.advance(frame[c].other);
      if (is_settled) add_modulation(wanted, got, totals.channels[c]);
      for (std::size_t b = 0; b < kBands; ++b) {
        const double ratio = frame[c].noise[b] * mask_offsets_[b] / wanted.excitation[b];
        totals.channels[c].noise_to_mask += ratio / kBands;
        ratios[b] += ratio / frame.size();
        const double level = dsp::power_to_db(got.excitation[b]);
        const double lack = dsp::power_to_db(wanted.excitation[b]) - level;
        const double step = step_db(level + 0.3 * std::max(lack, 0.0));
        const double square = dsp::square(lack / step);
        chances[b] = std::max(chances[b], square * square * (lack > 0 ? 1 : square));
        steps[b] = std::max(steps[b], std::floor(std::abs(lack)) / step);
      }
    }
    ++totals.frames;
    if (sum(chances) > 1) {
      ++totals.distorted_frames;
      totals.steps += sum(steps);
    }
    return ratios;
  }

 private:
  template <class Function>
  static Pattern by_band(Function value) {
    Pattern made{};
    for (std::size_t b = 0; b < kBands; ++b) made[b] = value(b);
    return made;
  }

  static double sum(const Pattern& values) {
    double total = 0;
    for (const double value : values) total += value;
    return total;
  }

  void add_modulation(const EarState& wanted, const EarState& got, Totals::Channel& sums) const {
    const double difference = sum(by_band([&](std::size_t b) {
      return std::abs(got.modulation[b] - wanted.modulation[b]) / (1 + wanted.modulation[b]);
    }));
    const double weight = sum(by_band([&](std::size_t b) {
      return wanted.mean_loudness[b] / (wanted.mean_loudness[b] + 100 * quiet_loudness_[b]);
    }));
    sums.modulation += weight * 100 * difference / kBands;
    sums.weight += weight;
  }

  std::vector<std::array<EarState, 2>> memories_;
  Pattern mask_offsets_ = by_band(
      [](std::size_t b) { return dsp::db_to_power(std::max(3.0, 0.25 * b * peaq::kBandBarks)); });
  Pattern quiet_loudness_ =
      by_band([](std::size_t b) { return std::pow(peaq::internal_noise()[b], kLoudnessGrowth); });
};

/// Whether five samples in a row add up to 200 steps of 16 bits.
bool has_sound(std::span<const float> samples) {
  double sum = 0;
  for (std::size_t n = 0; n < samples.size(); ++n) {
    sum += std::abs(samples[n]) - (n < 5 ? 0 : std::abs(samples[n - 5]));
    if (sum >= 200.0 / 32768) return true;
  }
  return false;
}

struct FrameRun {
  std::vector<peaq::EarFrame> frames;  ///< [frame][channel]
  std::vector<bool> sounding;
};

FrameRun hear_run(const AudioSource& reference, const AudioSource& other, std::size_t first,
                  std::size_t count) {
  const Audio wanted = reference.slice(first * peaq::kHop, (count + 1) * peaq::kHop);
  const Audio got = other.slice(first * peaq::kHop, (count + 1) * peaq::kHop);
  require_finite(wanted);
  require_finite(got);
  peaq::Ear ear;
  FrameRun run{{}, std::vector<bool>(count)};
  for (std::size_t m = 0; m < count; ++m) {
    for (std::size_t c = 0; c < wanted.channels(); ++c) {
      run.frames.push_back(ear.hear(wanted[c], got[c], m * peaq::kHop));
      if (has_sound(wanted[c].subspan(m * peaq::kHop, peaq::kFrame))) run.sounding[m] = true;
    }
  }
  return run;
}

}  // namespace

std::vector<double> heard_band_edges() {
  std::vector<double> edges;
  for (std::size_t b = 0; b <= kBands; ++b) edges.push_back(peaq::band_hz(b));
  return edges;
}

HeardQuality heard_quality(const AudioSource& reference, const AudioSource& other,
                           const NoiseToMaskSink& each_frame) {
  const AudioSource wanted = resampled(reference, peaq::kRate);
  const AudioSource got =
      resampled(cut_to(other, std::llround(reference.seconds() * other.rate)), peaq::kRate);
  require_alike(wanted, got);
  const std::size_t channels = wanted.channels;
  const std::size_t frames = std::max<std::size_t>(wanted.length / peaq::kHop, 1);
  const std::size_t per_run = std::max<std::size_t>(kChannelFramesPerRun / channels, 16);
  // The standard would leave a shorter sound no frame at all.
  const std::size_t settling = frames > 2 * kSettlingFrames ? kSettlingFrames : 0;
  OutputVariables listener(channels);
  const Totals none{std::vector<Totals::Channel>(channels)};
  // Silence before and after the sound does not count, unless there is nothing else.
  Totals running = none;
  Totals sounding = none;
  for (std::size_t m = 0; m < frames;) {
    std::vector<FrameRun> runs(std::min(kRunsAtOnce, (frames - m + per_run - 1) / per_run));
    dsp::parallel_for(runs.size(), [&](std::size_t n) {
      runs[n] = hear_run(wanted, got, m + n * per_run, std::min(per_run, frames - m - n * per_run));
    });
    for (const FrameRun& run : runs) {
      for (std::size_t n = 0; n < run.sounding.size(); ++n, ++m) {
        if (run.sounding[n] && sounding.frames == 0) running = none;
        const auto ratios = listener.advance(std::span(run.frames).subspan(n * channels, channels),
                                             m >= settling, running);
        if (run.sounding[n]) sounding = running;
        if (each_frame) each_frame((m + 1) / kFrameRate, ratios);
      }
    }
  }
  return (sounding.frames > 0 ? sounding : running).result();
}

}  // namespace partita::measures
