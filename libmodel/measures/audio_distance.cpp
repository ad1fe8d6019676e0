// These score the product, so they lay out their own filters and use nothing of hearing/.
// The constants are those of tests/quality/measures.py, so that figures compare.
#include <partita/measures.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <mutex>

#include <partita/error.hpp>
#include <partita/limits.hpp>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::measures {
namespace {

constexpr std::size_t kFramesPerTask = 1024;
constexpr float kLoudnessPower = 0.3F;  // loudness grows as this power of a bin's power
constexpr double kHopSeconds = 0.004;   // a quarter of the shortest window
constexpr double kFloorDb = -55;        // under the loud cells; a difference below it is not heard
constexpr double kTopShare = 0.45;      // of the rate; above it, resamplers differ
constexpr double kGammatoneWidth = 1.019;  // ERB, for a filter of fourth order

/// Hann spectra of a sound that is cut or padded to `length`. A unit sinusoid peaks at 1.
class PowerReader {
 public:
  PowerReader(std::size_t size, std::size_t length)
      : length_(length), framer_(unit_window(size), size), power_(framer_.bins()) {}

  std::span<const float> read(std::span<const float> samples, std::size_t centre) {
    const auto within = samples.first(std::min(samples.size(), length_));
    std::ranges::transform(framer_.spectrum_around(within, static_cast<dsp::Sample>(centre)),
                           power_.begin(), dsp::power<float>);
    return power_;
  }

 private:
  static std::vector<float> unit_window(std::size_t size) {
    std::vector<float> window = dsp::hann(size);
    for (float& weight : window) weight *= 4.0F / size;
    return window;
  }

  std::size_t length_;
  dsp::Framer framer_;
  std::vector<float> power_;
};

/// The energy of an error over that of what it is an error in: 0 if both are silent.
struct Ratio {
  double error = 0, whole = 0;

  void add(double wanted, double got) {
    error += dsp::square(wanted - got);
    whole += dsp::square(wanted);
  }
  [[nodiscard]] double value() const { return error == 0 ? 0 : error / whole; }
};

double root_of_sum(std::span<const Ratio> parts) {
  Ratio sum;
  for (const Ratio& part : parts) sum = {sum.error + part.error, sum.whole + part.whole};
  return std::sqrt(sum.value());
}

double spectral_error(const Audio& reference, const Audio& other, std::size_t size) {
  const std::size_t hop = size / 4;
  const std::size_t frames = (reference.length() + hop - 1) / hop;
  std::vector<Ratio> parts((frames + kFramesPerTask - 1) / kFramesPerTask);
  dsp::parallel_for(parts.size(), [&](std::size_t task) {
    PowerReader of_wanted(size, reference.length());
    PowerReader of_got(size, reference.length());
    for (std::size_t m = task * kFramesPerTask; m < std::min((task + 1) * kFramesPerTask, frames);
         ++m) {
      for (std::size_t c = 0; c < reference.channels(); ++c) {
        const auto wanted = of_wanted.read(reference[c], m * hop);
        const auto got = of_got.read(other[c], m * hop);
        for (std::size_t k = 0; k < wanted.size(); ++k)
          parts[task].add(std::pow(wanted[k], kLoudnessPower), std::pow(got[k], kLoudnessPower));
      }
    }
  });
  return root_of_sum(parts);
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
  explicit Excitation(const Audio& reference)
      : banks_(filter_banks(reference.rate())),
        length_(reference.length()),
        hop_(std::lround(kHopSeconds * reference.rate())),
        frames_((length_ + hop_ - 1) / hop_) {}

  [[nodiscard]] std::size_t tasks() const {
    return (frames_ + kFramesPerTask - 1) / kFramesPerTask;
  }

  /// One run of frames, in an order that is the same for any sound.
  [[nodiscard]] std::vector<float> cells(const Audio& audio, std::size_t task) const {
    constexpr std::ptrdiff_t kReach = 2;
    const std::ptrdiff_t first = task * kFramesPerTask;
    const std::ptrdiff_t count = std::min<std::ptrdiff_t>(kFramesPerTask, frames_ - first);
    std::vector<float> cells;
    for (const FilterBank& bank : banks_) {
      PowerReader reader(bank.size, length_);
      for (std::size_t c = 0; c < audio.channels(); ++c) {
        std::vector<float> raw;
        for (std::ptrdiff_t m = first - kReach; m < first + count + kReach; ++m) {
          const auto mirrored = m < 0 ? -1 - m : std::min<std::ptrdiff_t>(m, 2 * frames_ - 1 - m);
          const auto power = reader.read(audio[c], std::max<std::ptrdiff_t>(mirrored, 0) * hop_);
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
  std::size_t length_, hop_, frames_;
};

/// The level that one cell in a hundred exceeds, from a histogram with steps of 0.05 dB.
double loud_power(const Excitation& excitation, const Audio& audio) {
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

double auditory_db(const Audio& reference, const Audio& other) {
  const Excitation excitation(reference);
  // The reference's cells are found twice, as a long sound has too many to keep.
  const double floor = loud_power(excitation, reference) * dsp::db_to_power(kFloorDb);
  std::vector<Ratio> parts(excitation.tasks());
  dsp::parallel_for(parts.size(), [&](std::size_t task) {
    const std::vector<float> wanted = excitation.cells(reference, task);
    const std::vector<float> got = excitation.cells(other, task);
    for (std::size_t n = 0; n < got.size(); ++n) {
      if (std::max(wanted[n], got[n]) <= floor) continue;
      parts[task].error += dsp::square(10 * std::log10((got[n] + floor) / (wanted[n] + floor)));
      parts[task].whole += 1;
    }
  });
  return root_of_sum(parts);
}

}  // namespace

AudioDistance audio_distance(const Audio& reference, const Audio& other) {
  if (reference.rate() != other.rate()) {
    throw Error(
        fmt::format("the sample rates differ: {} and {} Hz", reference.rate(), other.rate()));
  }
  if (reference.channels() != other.channels()) {
    throw Error(fmt::format("the numbers of channels differ: {} and {}", reference.channels(),
                            other.channels()));
  }
  limits::check_sound(reference.rate(), reference.channels(), reference.length());
  require_finite(reference);
  require_finite(other);
  Ratio waveform;
  for (std::size_t c = 0; c < reference.channels(); ++c) {
    for (std::size_t n = 0; n < reference.length(); ++n)
      waveform.add(reference[c][n], n < other.length() ? other[c][n] : 0);
  }
  AudioDistance distance{-10 * std::log10(waveform.value()), 0, auditory_db(reference, other)};
  for (const std::size_t size : {256, 1024, 4096})
    distance.spectral_error += spectral_error(reference, other, size) / 3;
  return distance;
}

}  // namespace partita::measures
