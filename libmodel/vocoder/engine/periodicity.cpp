#include "libmodel/vocoder/engine/periodicity.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::vocoder {
namespace {

constexpr double kTrackSeconds = 0.0348;
constexpr double kLowestHz = 65;
constexpr double kHighestHz = 1400;

}  // namespace

PeriodFinder::PeriodFinder(std::size_t size, std::size_t window, int rate)
    : fft_(size),
      shortest_(std::max<Sample>(to_samples(1 / kHighestHz, rate), 2)),
      correction_(std::min<std::size_t>(to_samples(1 / kLowestHz, rate) + 2, 2 * window / 5)) {
  for (std::size_t lag = 0; lag < correction_.size(); ++lag) {
    const double x = static_cast<double>(lag) / window;
    correction_[lag] =
        3 / ((1 - x) * (2 + std::cos(dsp::kTau * x)) + 3 * std::sin(dsp::kTau * x) / dsp::kTau);
  }
}

Period PeriodFinder::find(std::span<const float> power) {
  std::ranges::copy(power, fft_.spectrum().begin());
  std::fill_n(fft_.spectrum().begin(), 2, Complex{});  // an offset repeats at every lag
  fft_.inverse();
  const auto match = fft_.samples().first(correction_.size());
  if (!(match[0] > 1e-30F)) return {};
  const float scale = 1 / match[0];
  for (std::size_t lag = 0; lag < match.size(); ++lag) match[lag] *= scale * correction_[lag];

  Period best;
  const std::size_t first =
      std::ranges::find_if(match, [](float x) { return x < 0.3F; }) - match.begin();
  for (std::size_t lag = std::max(first, shortest_); lag + 1 < match.size(); ++lag) {
    const float rise = match[lag] - match[lag - 1];
    const float fall = match[lag] - match[lag + 1];
    if (rise <= 0 || fall < 0) continue;
    const float offset = 0.5F * (rise - fall) / (rise + fall);
    const float height = std::min(match[lag] + 0.25F * (rise - fall) * offset, 1.0F);
    // Multiples of the period match as well as it does, so a longer lag must do clearly better.
    if (1 - height < 0.7F * (1 - best.correlation) - 0.003F) best = {lag + offset, height};
  }
  return best;
}

PeriodTrack::PeriodTrack(const Source& source) {
  constexpr std::size_t kRun = 256;
  const std::size_t window = frame_size(kTrackSeconds, source.rate());
  const std::size_t size = frame_size(kTrackSeconds * 4 / 3, source.rate());
  hop_ = static_cast<Sample>(window / 4);
  periods_.resize(source.length() / hop_ + 1);
  dsp::parallel_for((periods_.size() + kRun - 1) / kRun, [&](std::size_t run) {
    Stft stft(size);
    PeriodFinder finder(size, window, source.rate());
    Spectra spectra;
    std::vector<float> power(stft.bins());
    for (std::size_t n = run * kRun; n < std::min((run + 1) * kRun, periods_.size()); ++n) {
      stft.analyse(source, static_cast<Sample>(n) * hop_, window, spectra);
      spectra.power(power);
      periods_[n] = finder.find(power);
    }
  });
}

Period PeriodTrack::at(Sample centre) const {
  if (periods_.empty()) return {};
  const double place = std::clamp(static_cast<double>(centre) / hop_, 0.0, periods_.size() - 1.0);
  const Period& a = periods_[static_cast<std::size_t>(place)];
  const Period& b = periods_[static_cast<std::size_t>(std::ceil(place))];
  const auto share = static_cast<float>(place - std::floor(place));
  if (std::abs(a.samples - b.samples) > 0.1F * a.samples) return share < 0.5F ? a : b;
  return {std::lerp(a.samples, b.samples, share), std::lerp(a.correlation, b.correlation, share)};
}

}  // namespace partita::vocoder
