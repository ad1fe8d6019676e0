// Transposition as a stretch by the frequency ratio, followed by reading that much faster.
#pragma once

#include <memory>

#include <partita/audio.hpp>
#include <partita/warp.hpp>

namespace partita::vocoder {

/// From the output's time to the time of the sound that is resampled into it: the integral of
/// `warp.pitch`, over the first `seconds` of the output.
[[nodiscard]] TimeMap reading_map(const Warp& warp, double seconds);

/// Receives a sound block by block, and passes on exactly `length` samples of it as read through
/// a `reading_map`, with no delay.
class Resampler {
 public:
  /// A constant speed goes through soxr. A changing one is interpolated at the map's own
  /// positions, which soxr cannot promise, and needs a sound that is band-limited already.
  [[nodiscard]] static std::unique_ptr<Resampler> create(TimeMap reading, int rate,
                                                         std::size_t channels, std::size_t length,
                                                         BlockSink sink);
  virtual ~Resampler() = default;

  /// How many samples it must be given.
  [[nodiscard]] virtual std::size_t input_length() const = 0;
  virtual void push(const Audio& block) = 0;
};

[[nodiscard]] inline bool has_constant_speed(const TimeMap& map) {
  return map.anchors().size() == 2;
}

}  // namespace partita::vocoder
