#include "libmodel/vocoder/engine/gate.hpp"

#include <utility>

namespace partita::vocoder {
namespace {

constexpr float kMostExcess = 8;  // in amplitude: more than new phases can add to a peak

/// The largest magnitude among the samples. It stops early on reaching `enough`.
float peak_of(std::span<const float> samples, float enough) {
  float peak = 0;
  for (auto x = samples.begin(); x != samples.end() && peak < enough; ++x)
    peak = std::max(peak, std::abs(*x));
  return peak;
}

}  // namespace

void Gate::apply(Chunk& out, Sample first, Sample last, const Source::Piece& sound, Sample from,
                 Sample to) {
  const auto length = static_cast<Sample>(sound.audio.length());
  from = std::clamp<Sample>(from - sound.first, 0, length);
  to = std::clamp<Sample>(to - sound.first, from, length);
  for (std::size_t c = 0; c < gains_.size(); ++c) {
    const auto step = out.audio[c].subspan(first - out.first, last - first);
    const auto near = sound.audio[c].subspan(from, to - from);
    float energy = 0;
    for (const float x : step) energy += x * x;
    const float needed = std::sqrt(2 * energy / step.size()) / kMostExcess;
    const float found = peak_of(near, needed);
    const float gain = found >= needed ? 1 : found / needed;
    const float before = std::exchange(gains_[c], gain);
    if (before == 1 && gain == 1) continue;
    for (std::size_t n = 0; n < step.size(); ++n)
      step[n] *= std::lerp(before, gain, (n + 1.0F) / step.size());
  }
}

}  // namespace partita::vocoder
