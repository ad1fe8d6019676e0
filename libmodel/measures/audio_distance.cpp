// These score the product, so they lay out their own filters and use nothing of hearing/.
// The constants are those of tests/quality/measures.py, so that figures compare.
#include <partita/measures.hpp>

#include <algorithm>
#include <array>
#include <mutex>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/measures/pairs.hpp"

namespace partita::measures {
namespace {

constexpr std::size_t kFramesPerTask = 256;
constexpr std::size_t kSamplesPerTask = 1 << 16;
constexpr float kLoudnessPower = 0.3F;  // loudness grows as this power of a bin's power
constexpr double kHopSeconds = 0.004;   // a quarter of the shortest window
constexpr double kFloorDb = -55;        // under the loud cells; a difference below it is not heard
constexpr double kTopShare = 0.45;      // of the rate; above it, resamplers differ
constexpr double kGammatoneWidth = 1.019;  // ERB, for a filter of fourth order

/// Hann spectra of a sound. A unit sinusoid peaks at 1.
class PowerReader {
 public:
  explicit PowerReader(std::size_t size)
      : framer_(unit_window(size), size), power_(framer_.bins()) {}

  std::span<const float> read(std::span<const float> samples, std::size_t centre) {
    std::ranges::transform(framer_.spectrum_around(samples, static_cast<dsp::Sample>(centre)),
                           power_.begin(), dsp::power<float>);
    return power_;
  }

 private:
  static std::vector<float> unit_window(std::size_t size) {
    std::vector<float> window = dsp::hann(size);
    for (float& weight : window) weight *= 4.0F / size;
    return window;
  }

  dsp::Framer framer_;
  std::vector<float> power_;
};

/// The energy of an error over that of what it is an error in: 0 if both are silent.
struct EnergyRatio {
  double error = 0, whole = 0;

  void add(double wanted, double got) {
    error += dsp::square(wanted - got);
    whole += dsp::square(wanted);
  }
  [[nodiscard]] double value() const { return error == 0 ? 0 : error / whole; }
};

/// The root of the ratio of all tasks together, which are added in order.
double root_over(std::size_t tasks, const std::function<void(std::size_t, EnergyRatio&)>& work) {
  std::vector<EnergyRatio> parts(tasks);
  dsp::parallel_for(tasks, [&](std::size_t task) { work(task, parts[task]); });
  EnergyRatio sum;
  for (const EnergyRatio& part : parts) sum = {sum.error + part.error, sum.whole + part.whole};
  return std::sqrt(sum.value());
}

std::size_t tasks_of(const AudioSource& sound) {
  return (sound.length + kSamplesPerTask - 1) / kSamplesPerTask;
}

double waveform_error(const AudioSource& reference, const AudioSource& other) {
  return root_over(tasks_of(reference), [&](std::size_t task, EnergyRatio& ratio) {
    const Audio wanted = reference.slice(task * kSamplesPerTask, kSamplesPerTask);
    const Audio got = other.slice(task * kSamplesPerTask, kSamplesPerTask);
    require_finite(wanted);
    require_finite(got);
    for (std::size_t c = 0; c < wanted.channels(); ++c) {
      for (std::size_t n = 0; n < kSamplesPerTask; ++n) ratio.add(wanted[c][n], got[c][n]);
    }
  });
}

double spectral_error(const AudioSource& reference, const AudioSource& other, std::size_t size) {
  return root_over(tasks_of(reference), [&](std::size_t task, EnergyRatio& ratio) {
    const std::size_t first = task * kSamplesPerTask;
    const std::size_t count = std::min(kSamplesPerTask, reference.length - first);
    const Audio a = reference.slice(static_cast<std::int64_t>(first - size), count + 2 * size);
    const Audio b = other.slice(static_cast<std::int64_t>(first - size), count + 2 * size);
    PowerReader of_wanted(size);
    PowerReader of_got(size);
    for (std::size_t centre = size; centre < size + count; centre += size / 4) {
      for (std::size_t c = 0; c < a.channels(); ++c) {
        const auto wanted = of_wanted.read(a[c], centre);
        const auto got = of_got.read(b[c], centre);
        for (std::size_t k = 0; k < wanted.size(); ++k)
          ratio.add(std::pow(wanted[k], kLoudnessPower), std::pow(got[k], kLoudnessPower));
      }
    }
  });
}

/// Auditory filters half an ERB apart, on a window that suits their range.
struct FilterBank {
  std::size_t size;
  std::vector<std::vector<float>> weights;  ///< [filter][bin]
};

std::vector<FilterBank> filter_banks(int rate) {
  constexpr std::array<std::pair<double, double>, 3> kTopAndWindow{
      {{400, 0.064}, {1600, 0.032}, {15000, 0.016}}};
  std::vector<FilterBank> banks;
  int half_erbs = 3;
  for (const auto& [top, seconds] : kTopAndWindow) {
    FilterBank& bank =
        banks.emplace_back(FilterBank{dsp::fast_fft_size(2 * std::lround(seconds * rate / 2)), {}});
    for (; dsp::erb_to_hz(half_erbs / 2.0) < std::min(top, kTopShare * rate); ++half_erbs) {
      const double hz = dsp::erb_to_hz(half_erbs / 2.0);
      auto& weights = bank.weights.emplace_back(bank.size / 2 + 1);
      for (std::size_t k = 0; k < weights.size(); ++k) {
        const double detuning = (static_cast<double>(k) * rate / bank.size - hz) /
                                (kGammatoneWidth * (24.7 + 0.108 * hz));
        weights[k] = std::pow(1 + detuning * detuning, -4);
      }
    }
  }
  return banks;
}

/// The filters' powers, every 4 ms and smoothed over 20 ms.
class Excitation {
 public:
  explicit Excitation(const AudioSource& reference)
      : banks_(filter_banks(reference.rate)),
        hop_(std::lround(kHopSeconds * reference.rate)),
        frames_((reference.length + hop_ - 1) / hop_) {}

  [[nodiscard]] std::size_t tasks() const {
    return (frames_ + kFramesPerTask - 1) / kFramesPerTask;
  }

  /// One run of frames, in an order that is the same for any sound.
  [[nodiscard]] std::vector<float> cells(const AudioSource& sound, std::size_t task) const {
    constexpr std::ptrdiff_t kReach = 2;
    const std::ptrdiff_t first = task * kFramesPerTask;
    const std::ptrdiff_t count = std::min<std::ptrdiff_t>(kFramesPerTask, frames_ - first);
    const std::ptrdiff_t margin = kReach * hop_ + banks_.front().size;
    const std::ptrdiff_t origin = first * hop_ - margin;
    const Audio audio = sound.slice(origin, count * hop_ + 2 * margin);
    std::vector<float> cells;
    for (const FilterBank& bank : banks_) {
      PowerReader reader(bank.size);
      for (std::size_t c = 0; c < audio.channels(); ++c) {
        std::vector<float> raw;
        for (std::ptrdiff_t m = first - kReach; m < first + count + kReach; ++m) {
          const auto mirrored = m < 0 ? -1 - m : std::min<std::ptrdiff_t>(m, 2 * frames_ - 1 - m);
          const auto power =
              reader.read(audio[c], std::max<std::ptrdiff_t>(mirrored, 0) * hop_ - origin);
          for (const auto& weights : bank.weights) raw.push_back(dsp::dot(power, weights));
        }
        const std::size_t width = bank.weights.size();
        for (std::size_t n = 0; n < count * width; ++n) {
          float sum = 0;
          for (std::ptrdiff_t step = 0; step <= 2 * kReach; ++step) sum += raw[n + step * width];
          cells.push_back(sum / (2 * kReach + 1));
        }
      }
    }
    return cells;
  }

 private:
  std::vector<FilterBank> banks_;
  std::size_t hop_, frames_;
};

/// The level that one cell in a hundred exceeds, from a histogram with steps of 0.05 dB.
double loud_power(const Excitation& excitation, const AudioSource& audio) {
  constexpr double kStepsPerDb = 20;
  constexpr double kLowestDb = -300;
  std::vector<std::size_t> counts(600 * kStepsPerDb);
  std::size_t total = 0;
  std::mutex counting;
  dsp::parallel_for(excitation.tasks(), [&](std::size_t task) {
    std::vector<float> steps = excitation.cells(audio, task);
    for (float& cell : steps)
      cell = std::clamp<double>((dsp::power_to_db(cell) - kLowestDb) * kStepsPerDb, 0,
                                counts.size() - 1);
    const std::lock_guard lock(counting);
    for (const float step : steps) ++counts[static_cast<std::size_t>(step)];
    total += steps.size();
  });
  std::size_t step = counts.size() - 1;
  for (std::size_t above = counts[step]; step > 0 && above <= total / 100;) above += counts[--step];
  return dsp::db_to_power(kLowestDb + (step + 0.5) / kStepsPerDb);
}

double auditory_db(const AudioSource& reference, const AudioSource& other) {
  const Excitation excitation(reference);
  // The reference's cells are found twice, as a long sound has too many to keep.
  const double floor = loud_power(excitation, reference) * dsp::db_to_power(kFloorDb);
  return root_over(excitation.tasks(), [&](std::size_t task, EnergyRatio& ratio) {
    const std::vector<float> wanted = excitation.cells(reference, task);
    const std::vector<float> got = excitation.cells(other, task);
    for (std::size_t n = 0; n < got.size(); ++n) {
      if (std::max(wanted[n], got[n]) <= floor) continue;
      ratio.error += dsp::square(10 * std::log10((got[n] + floor) / (wanted[n] + floor)));
      ratio.whole += 1;
    }
  });
}

}  // namespace

AudioDistance audio_distance(const AudioSource& reference, const AudioSource& other) {
  require_alike(reference, other);
  const AudioSource cut = cut_to(other, reference.length);
  AudioDistance distance;
  distance.snr_db = -20 * std::log10(waveform_error(reference, cut));
  distance.auditory_db = auditory_db(reference, cut);
  for (const std::size_t size : {256, 1024, 4096})
    distance.spectral_error += spectral_error(reference, cut, size) / 3;
  return distance;
}

AudioDistance audio_distance(const Audio& reference, const Audio& other) {
  require_finite(reference);
  require_finite(other);
  return audio_distance(source_of(reference), source_of(other));
}

}  // namespace partita::measures
