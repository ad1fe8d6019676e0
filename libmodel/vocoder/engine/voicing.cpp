#include "libmodel/vocoder/engine/voicing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"

namespace partita::vocoder {
namespace {

constexpr float kLeapShare = 0.1;  // of a pitch: a larger step is to another note, not a glide
constexpr std::size_t kRun = 64;   // frames for one task
constexpr std::size_t kPage = 8 * kRun;
constexpr std::size_t kPagesKept = 256;  // 20 minutes, for the strongest compression, in 1 MB

/// The frames of a page, and the first of the next.
std::vector<Voicing> read_page(const Source& source, std::size_t page, Sample hop, Sample last) {
  const auto first = static_cast<Sample>(page * kPage);
  const auto size = static_cast<std::size_t>(4 * hop);
  std::vector<Voicing> frames(std::min<std::size_t>(kPage, last - first) + 1);
  dsp::parallel_for((frames.size() + kRun - 1) / kRun, [&](std::size_t run) {
    Stft stft(size);
    VoicingReader reader(size, size, source.rate());
    Spectra spectra;
    std::vector<float> power(stft.bins());
    for (std::size_t n = run * kRun; n < std::min((run + 1) * kRun, frames.size()); ++n) {
      stft.analyse(source, (first + static_cast<Sample>(n)) * hop, size, spectra);
      spectra.power(power);
      frames[n] = reader.read(power);
    }
  });
  return frames;
}

}  // namespace

VoicingReader::VoicingReader(std::size_t size, std::size_t window, int rate,
                             hearing::PitchRange range)
    : bin_hz_(static_cast<double>(rate) / size),
      window_seconds_(static_cast<double>(window) / rate),
      frame_(window_seconds_, size / 2 + 1, bin_hz_, range) {}

Voicing VoicingReader::read(std::span<const float> power) {
  frame_.read(power);
  const auto pitches = frame_.pitches();
  if (pitches.empty()) return {};
  return {pitches.front().hz, periodicity(power, pitches.front().hz)};
}

float VoicingReader::periodicity(std::span<const float> power, float hz) const {
  return hz > 0 ? hearing::periodicity(power, bin_hz_, window_seconds_, hz) : 0;
}

VoicingTrack::VoicingTrack(const Source& source)
    : hop_(static_cast<Sample>(frame_size(kWindowSeconds, source.rate()) / 4)),
      last_frame_(source.length() / hop_),
      pages_(kPagesKept, [&source, hop = hop_, last = last_frame_](std::size_t page) {
        return read_page(source, page, hop, last);
      }) {}

Voicing VoicingTrack::at(Sample centre) const {
  const double place = std::clamp<double>(static_cast<double>(centre) / hop_, 0, last_frame_);
  const auto frame = static_cast<std::size_t>(place);
  const auto page = pages_[frame / kPage];
  const Voicing& a = (*page)[frame % kPage];
  const Voicing& b = (*page)[frame % kPage + (place > frame ? 1 : 0)];
  const auto share = static_cast<float>(place - std::floor(place));
  if (std::abs(a.hz - b.hz) > kLeapShare * a.hz) return share < 0.5F ? a : b;
  return {std::lerp(a.hz, b.hz, share), std::lerp(a.periodicity, b.periodicity, share)};
}

}  // namespace partita::vocoder
