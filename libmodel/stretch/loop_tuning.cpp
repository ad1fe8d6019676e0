#include "libmodel/stretch/loop_tuning.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"

namespace partita {
namespace {

constexpr dsp::Sample kLongestTuned = 1 << 20;  // samples; half a cycle in more is not heard
constexpr std::size_t kHighestHarmonic = 16;    // that may be the strongest
// Shares of the power.
constexpr double kRepeated = 0.9;  // that a harmonic sound has in common with its next period
constexpr double kStrongTone = 0.05;
constexpr double kFaintestFundamental = 1e-3;  // a chord has none, and must not move as one

/// The share of the power that has each whole number of cycles in the loop.
std::vector<double> line_spectrum(const Audio& loop) {
  dsp::RealFft fft(2 * loop.length());  // two rounds, as the size must be even
  std::vector<double> lines(loop.length() / 2 + 1);
  for (std::size_t c = 0; c < loop.channels(); ++c) {
    std::ranges::copy(loop[c], std::ranges::copy(loop[c], fft.samples().begin()).out);
    fft.forward();
    for (std::size_t k = 1; k < lines.size(); ++k)
      lines[k] += dsp::power<double>(fft.spectrum()[2 * k]);
  }
  const double total = std::reduce(lines.begin(), lines.end(), 1e-300);
  for (double& line : lines) line /= total;
  return lines;
}

/// The periods in the loop, or 0 if it is not harmonic.
std::size_t periods_in(std::span<const double> lines) {
  const std::size_t strongest = std::ranges::max_element(lines) - lines.begin();
  for (std::size_t h = 1; h <= std::min(kHighestHarmonic, strongest); ++h) {
    const std::size_t periods = (strongest + h / 2) / h;
    // Any loop repeats after one round, so only a single cycle counts as one period.
    if (lines[periods] < kFaintestFundamental || (periods == 1 && h > 1)) continue;
    double correlation = 0;
    for (std::size_t k = 0; k < lines.size(); ++k)
      correlation += lines[k] * std::cos(dsp::kTau * k / periods);
    if (correlation > kRepeated) return periods;
  }
  return 0;
}

}  // namespace

LoopTuning loop_tuning(const AudioSource& source, const Loop& loop, const Warp& warp) {
  const dsp::Sample first = dsp::to_samples(loop.start, source.rate);
  const dsp::Sample length = dsp::to_samples(loop.end, source.rate) - first;
  if (length < 2 || length > kLongestTuned) return {};
  // How many times as many cycles each tone would get, in a whole number of samples.
  const auto target = [&](double time) {
    return std::round(warp.time.to_target(time) * source.rate) / source.rate;
  };
  const TimeMap reading = vocoder::reading_map(warp, target(loop.end));
  const double growth =
      (reading.to_target(target(loop.end)) - reading.to_target(target(loop.start))) * source.rate /
      static_cast<double>(length);
  if (!(growth > 0)) return {};
  const std::vector<double> lines = line_spectrum(source.slice(first, length));
  const auto to_fit = [growth](std::size_t cycles) {
    return std::max(std::round(cycles * growth), 1.0) / (cycles * growth);
  };
  if (const std::size_t periods = periods_in(lines))
    return {to_fit(periods), 1200 * std::log2(to_fit(periods))};
  LoopTuning tuning;
  for (std::size_t k = 1; k < lines.size(); ++k) {
    const double cents = lines[k] > kStrongTone ? 1200 * std::log2(to_fit(k)) : 0;
    if (std::abs(cents) > std::abs(tuning.cents)) tuning.cents = cents;
  }
  return tuning;
}

}  // namespace partita
