#include "libmodel/vocoder/engine/voicing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"

namespace partita::vocoder {
namespace {

constexpr float kLeapShare = 0.1;  // of a pitch: a larger step is to another note, not a glide

}  // namespace

VoicingReader::VoicingReader(std::size_t size, std::size_t window, int rate)
    : bin_hz_(static_cast<double>(rate) / size),
      window_seconds_(static_cast<double>(window) / rate),
      frame_(window_seconds_, size / 2 + 1, bin_hz_) {}

Voicing VoicingReader::read(std::span<const float> power) {
  frame_.read(power);
  const auto pitches = frame_.pitches();
  if (pitches.empty()) return {};
  return {pitches.front().hz, periodicity(power, pitches.front().hz)};
}

float VoicingReader::periodicity(std::span<const float> power, float hz) const {
  return hz > 0 ? hearing::periodicity(power, bin_hz_, window_seconds_, hz) : 0;
}

VoicingTrack::VoicingTrack(const Source& source) {
  constexpr std::size_t kRun = 256;  // frames for one task
  const std::size_t size = frame_size(kWindowSeconds, source.rate());
  hop_ = static_cast<Sample>(size / 4);
  frames_.resize(source.length() / hop_ + 1);
  dsp::parallel_for((frames_.size() + kRun - 1) / kRun, [&](std::size_t run) {
    Stft stft(size);
    VoicingReader reader(size, size, source.rate());
    Spectra spectra;
    std::vector<float> power(stft.bins());
    for (std::size_t n = run * kRun; n < std::min((run + 1) * kRun, frames_.size()); ++n) {
      stft.analyse(source, static_cast<Sample>(n) * hop_, size, spectra);
      spectra.power(power);
      frames_[n] = reader.read(power);
    }
  });
}

Voicing VoicingTrack::at(Sample centre) const {
  const double place = std::clamp(static_cast<double>(centre) / hop_, 0.0, frames_.size() - 1.0);
  const Voicing& a = frames_[static_cast<std::size_t>(place)];
  const Voicing& b = frames_[static_cast<std::size_t>(std::ceil(place))];
  const auto share = static_cast<float>(place - std::floor(place));
  if (std::abs(a.hz - b.hz) > kLeapShare * a.hz) return share < 0.5F ? a : b;
  return {std::lerp(a.hz, b.hz, share), std::lerp(a.periodicity, b.periodicity, share)};
}

}  // namespace partita::vocoder
