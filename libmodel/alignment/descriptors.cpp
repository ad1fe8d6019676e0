#include "libmodel/alignment/descriptors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::alignment {
namespace {

constexpr std::size_t kFramesInTask = 256;

/// The powers of a frame's keys, and then of its bands; later their logarithms.
using Levels = std::array<float, kKeys + kBands>;
using Vector = std::array<float, 2 * (kKeys + kBands)>;

/// One of the four parts of a descriptor.
struct Stream {
  std::size_t first, size;
  float share;  // of a similarity
};
// The envelope counts half, since rooms and microphones change it most.
constexpr std::array<Stream, 4> kStreams{{{0, kKeys, 2 / 7.0F},
                                          {kKeys, kKeys, 2 / 7.0F},
                                          {2 * kKeys, kBands, 1 / 7.0F},
                                          {2 * kKeys + kBands, kBands, 2 / 7.0F}}};

float energy_in(const Vector& vector, const Stream& stream) {
  const auto part = std::span(vector).subspan(stream.first, stream.size);
  return dsp::dot(part, part);
}

void for_each_frame(std::size_t count, const std::function<void(std::size_t)>& work) {
  dsp::parallel_for((count + kFramesInTask - 1) / kFramesInTask, [&](std::size_t task) {
    for (std::size_t n = task * kFramesInTask; n < std::min(count, (task + 1) * kFramesInTask); ++n)
      work(n);
  });
}

/// Triangular filters, each of which reaches to its neighbours' centres, or over a bin at least.
class FilterBank {
 public:
  /// `centre` takes a filter's number, from -1 on.
  FilterBank(int rate, int window_ms, std::size_t count, double (*centre)(double), double top_hz)
      : window_(dsp::hann(std::max<std::size_t>(std::size_t{1} * rate * window_ms / 1000, 2))),
        size_(dsp::fast_fft_size(window_.size())),
        filters_(count) {
    const double bin_hz = static_cast<double>(rate) / size_;
    for (std::size_t n = 0; n < count && centre(n) < top_hz; ++n) {
      const double middle = centre(n) / bin_hz;
      const double reach = std::max((centre(n + 1.0) - centre(n - 1.0)) / 2 / bin_hz, 1.0);
      filters_[n].first = std::max(std::ceil(middle - reach), 0.0);
      for (std::size_t bin = filters_[n].first; bin < middle + reach && bin <= size_ / 2; ++bin)
        filters_[n].values.push_back((1 - std::abs(bin - middle) / reach) / size_ / window_.size());
    }
  }

  [[nodiscard]] dsp::Framer framer() const { return {window_, size_}; }
  [[nodiscard]] dsp::Sample reach() const { return std::ssize(window_); }
  void apply(std::span<const float> power, std::span<float> out) const {
    dsp::weigh(power, filters_, out);
  }

 private:
  std::vector<float> window_;
  std::size_t size_;
  std::vector<dsp::Weights> filters_;
};

double key_centre(double key) { return 55 * std::exp2(key / 12); }
double band_centre(double band) { return 700 * std::expm1((band + 1) / 10.5); }

std::vector<Levels> measure(const AudioSource& sound, double top_hz, const Progress& progress) {
  // The long window resolves the harmonics of a low voice, and the short one places attacks.
  const FilterBank keys(sound.rate, 64, kKeys, key_centre, top_hz);
  const FilterBank bands(sound.rate, 24, kBands, band_centre, top_hz);
  std::vector<Levels> frames(sound.length * kFrameRate / sound.rate + 1);
  const auto centre = [&](std::size_t n) -> dsp::Sample { return n * sound.rate / kFrameRate; };
  ProgressMeter meter(progress, frames.size());
  dsp::parallel_for((frames.size() + kFramesInTask - 1) / kFramesInTask, [&](std::size_t task) {
    const std::size_t first = task * kFramesInTask;
    const std::size_t last = std::min(first + kFramesInTask, frames.size());
    const dsp::Sample origin = centre(first) - keys.reach();
    const Audio audio = sound.slice(origin, centre(last) + keys.reach() - origin);
    require_finite(audio);
    dsp::Framer long_frames = keys.framer();
    dsp::Framer short_frames = bands.framer();
    for (std::size_t n = first; n < last; ++n) {
      const std::span levels(frames[n]);
      keys.apply(long_frames.power_around(audio, centre(n) - origin), levels.first(kKeys));
      bands.apply(short_frames.power_around(audio, centre(n) - origin), levels.last(kBands));
    }
    meter.advance(last - first);
  });
  return frames;
}

/// Sets each frame's activity, and returns the power of the loud ones.
double find_activity(std::span<const Levels> levels, Descriptors& frames) {
  std::vector<double> powers;
  double weighted = 0, weights = 0;
  for (const Levels& frame : levels) {
    const double power = powers.emplace_back(std::accumulate(&frame[kKeys], frame.end(), 0.0));
    weighted += power * std::sqrt(power);
    weights += std::sqrt(power);
  }
  if (weights == 0) return 0;
  const double loud = weighted / weights;
  // Silence ends 6 dB over the background noise, if that lies 25 to 40 dB under the sound.
  std::vector<double> sorted = powers;
  const auto quiet = sorted.begin() + std::ssize(sorted) / 20;
  std::ranges::nth_element(sorted, quiet);
  const double threshold =
      std::clamp(4 * *quiet, loud * dsp::db_to_power(-40), loud * dsp::db_to_power(-25));
  for (std::size_t n = 0; n < powers.size(); ++n) {
    const double near = *std::max_element(powers.begin() + (n - std::min<std::size_t>(n, 2)),
                                          powers.begin() + std::min(n + 3, powers.size()));
    frames[n].activity = near * near / (near * near + threshold * threshold);
  }
  return loud;
}

/// The four streams of a frame, before they are scaled.
Vector streams_at(std::span<const Levels> levels, std::size_t frame, const Levels& mean) {
  constexpr std::size_t kRiseFrames = 2;  // to each side
  constexpr std::size_t kFineKeys = 6;    // to each side; broader shapes belong to the envelope
  static constexpr Levels kSilence{};
  const Levels& now = levels[frame];
  const Levels& before = frame >= kRiseFrames ? levels[frame - kRiseFrames] : kSilence;
  const Levels& after = levels[std::min(frame + kRiseFrames, levels.size() - 1)];
  std::array<float, kKeys + 1> sums{};
  std::partial_sum(now.begin(), now.begin() + kKeys, sums.begin() + 1);
  Vector vector;
  for (std::size_t k = 0; k < kKeys; ++k) {
    const std::size_t low = k - std::min(k, kFineKeys), high = std::min(k + kFineKeys + 1, kKeys);
    vector[k] = now[k] - (sums[high] - sums[low]) / (high - low);
    vector[kKeys + k] = std::max(after[k] - before[k], 0.0F);
  }
  for (std::size_t b = kKeys; b < now.size(); ++b) {
    vector[kKeys + b] = now[b] - mean[b];
    vector[kKeys + kBands + b] = std::max(after[b] - before[b], 0.0F);
  }
  return vector;
}

/// Brings a stream to the length `wanted`, unless it is weak beside its `usual` energy: what hardly
/// rises has no direction.
void store(const Vector& vector, const Stream& stream, double usual, double wanted,
           Descriptor& to) {
  const auto gain = static_cast<float>(Descriptor::kOne * wanted /
                                       std::sqrt(energy_in(vector, stream) + usual / 10 + 1e-6));
  for (std::size_t n = stream.first; n < stream.first + stream.size; ++n)
    to.values[n] = static_cast<std::int16_t>(gain * vector[n]);
}

}  // namespace

Descriptors describe(const AudioSource& sound, double top_hz, const Progress& progress) {
  std::vector<Levels> levels = measure(sound, top_hz, progress);
  Descriptors frames(levels.size());
  // Lower levels are mostly reverberation and noise, which two takes do not share.
  const double floor = find_activity(levels, frames) * dsp::db_to_power(-45);
  if (floor == 0) return frames;
  for_each_frame(levels.size(), [&](std::size_t n) {
    for (float& level : levels[n]) level = std::log(static_cast<float>(1 + level / floor));
  });
  // Taking out the mean envelope takes out the tone of the room, the microphone and the speaker.
  Levels mean{};
  double active = 0;
  for (const Descriptor& frame : frames) active += frame.activity;
  for (std::size_t n = 0; n < levels.size(); ++n)
    dsp::add_scaled(mean, levels[n], frames[n].activity / active);
  std::array<double, kStreams.size()> usual{};
  for (std::size_t n = 0; n < levels.size(); ++n) {
    const Vector vector = streams_at(levels, n, mean);
    for (std::size_t s = 0; s < usual.size(); ++s)
      usual[s] += energy_in(vector, kStreams[s]) * frames[n].activity / active;
  }
  for_each_frame(levels.size(), [&](std::size_t n) {
    const Vector vector = streams_at(levels, n, mean);
    for (std::size_t s = 0; s < usual.size(); ++s) {
      const double length = frames[n].activity * std::sqrt(kStreams[s].share);
      store(vector, kStreams[s], usual[s], length, frames[n]);
    }
  });
  return frames;
}

Descriptors pooled(std::span<const Descriptor> frames, std::size_t factor, Mean mean) {
  const auto add = [](Vector& sum, const Descriptor& frame, float weight) {
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += weight * frame.values[k];
  };
  Vector common{};
  if (mean == Mean::kRemoved) {
    double active = 1;
    for (const Descriptor& frame : frames) active += frame.activity;
    for (const Descriptor& frame : frames) add(common, frame, 1 / active);
  }
  Descriptors coarse((frames.size() + factor - 1) / factor);
  for_each_frame(coarse.size(), [&](std::size_t n) {
    const std::size_t centre = n * factor;
    Vector sum{};
    for (std::size_t m = centre - std::min(centre, factor - 1);
         m < std::min(centre + factor, frames.size()); ++m) {
      const float weight = (1 - std::abs(1.0 * m - centre) / factor) / factor;
      add(sum, frames[m], weight);
      coarse[n].activity += weight * frames[m].activity;
    }
    dsp::add_scaled(sum, common, -coarse[n].activity);
    store(sum, {0, sum.size(), 1}, 0, coarse[n].activity, coarse[n]);
  });
  return coarse;
}

Descriptors transposed(Descriptors frames, int semitones) {
  for (Descriptor& frame : frames) {
    for (const std::size_t first : {std::size_t{0}, kKeys}) {
      const auto keys = std::span(frame.values).subspan(first, kKeys);
      if (semitones > 0) {
        std::fill(keys.begin(), std::shift_right(keys.begin(), keys.end(), semitones), 0);
      } else {
        std::fill(std::shift_left(keys.begin(), keys.end(), -semitones), keys.end(), 0);
      }
    }
  }
  return frames;
}

}  // namespace partita::alignment
