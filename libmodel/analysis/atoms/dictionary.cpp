#include "libmodel/analysis/atoms/dictionary.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <mutex>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/process_mutex.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::atoms {
namespace {

constexpr std::size_t kReachBins = 3;  // past the main lobe and the first side lobe
constexpr std::size_t kShortestLength = 2 * kTileBins;
// Two windows that share only this much of the longer one's tail hardly correlate.
constexpr double kIgnoredTail = 0.03;

std::size_t nearest_power_of_two(double samples) {
  return std::max(kShortestLength,
                  std::size_t{1} << std::lround(std::log2(std::max(samples, 1.0))));
}

}  // namespace

std::vector<DictionaryScale> make_scales(int rate, const Settings& settings) {
  const std::size_t longest = nearest_power_of_two(settings[kLongest] * rate);
  const std::size_t shortest = std::min(nearest_power_of_two(settings[kShortest] * rate), longest);
  const std::size_t overlap = std::bit_floor<std::size_t>(settings.integer(kOverlap));
  std::vector<DictionaryScale> scales;
  for (std::size_t length = shortest; length <= longest; length *= 2) {
    const auto bins = static_cast<std::size_t>(settings[kHighest] / rate * length) + 1;
    scales.push_back(
        {length, std::max(shortest / 2, length / overlap), std::min(bins, length / 2)});
  }
  return scales;
}

GramKernel::GramKernel(const DictionaryScale& from, const DictionaryScale& to)
    : step(static_cast<std::int64_t>(std::min(from.hop, to.hop))) {
  const std::size_t fine = std::max(from.length, to.length);
  span = static_cast<std::int64_t>((from.length + to.length) * (0.5 - kIgnoredTail));
  span -= span % step;
  offsets = 2 * span / step + 1;
  phases = fine / to.length;
  reach = kReachBins * fine / from.length;
  stride = 2 * reach + kTileBins;
  real.resize(2 * kTileBins + phases * offsets * stride);
  imaginary.resize(real.size());

  const auto first = dsp::hann(from.length);
  const auto second = dsp::hann(to.length);
  dsp::RealFft fft(fine);
  for (std::int64_t offset = -span; offset <= span; offset += step) {
    std::ranges::fill(fft.samples(), 0);
    for (std::int64_t n = 0; n < std::ssize(second); ++n) {
      const std::int64_t u = n - std::ssize(second) / 2;
      const std::int64_t other = u + offset + std::ssize(first) / 2;
      if (other < 0 || other >= std::ssize(first)) continue;
      fft.samples()[(u + fine) % fine] = first[other] * second[n];
    }
    fft.forward();
    for (std::size_t phase = 0; phase < phases; ++phase) {
      for (std::size_t n = 0; n <= 2 * reach; ++n) {
        const auto above = static_cast<std::int64_t>(n * phases - reach * phases - phase);
        const dsp::Complex value = fft.spectrum()[std::abs(above)];
        real[row(phase, offset) + n] = value.real();
        imaginary[row(phase, offset) + n] = above < 0 ? -value.imag() : value.imag();
      }
    }
  }
}

namespace {

dsp::ProcessMutex kernels_mutex;

}  // namespace

const GramKernel& GramKernel::between(const DictionaryScale& from, const DictionaryScale& to) {
  static std::map<std::array<std::size_t, 4>, GramKernel> kernels;
  const std::lock_guard lock(kernels_mutex);
  return kernels.try_emplace({from.length, from.hop, to.length, to.hop}, from, to).first->second;
}

}  // namespace partita::atoms
