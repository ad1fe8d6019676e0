// The short-time spectra that every detector reads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window_lengths.hpp"

namespace partita::onsets {

/// Detectors ignore what lies above this, so that all the higher sample rates behave alike.
inline constexpr double kTopHz = 16000;

/// 512 samples at 44.1 kHz.
inline constexpr double kDetectorWindowSeconds = dsp::kShortWindowSeconds / 2;

/// Evenly spaced Hann frames, from the first that touches the sound to the last centred in it.
struct Framing {
  Framing(const Audio& audio, double window_seconds, int overlap);

  int rate;
  std::size_t size, hop, count;
  std::size_t bins;  ///< up to `kTopHz`

  [[nodiscard]] std::int64_t centre(std::int64_t frame) const {
    return (frame + 1) * static_cast<std::int64_t>(hop) - static_cast<std::int64_t>(size / 2);
  }
  [[nodiscard]] double bin_hz() const { return rate / static_cast<double>(size); }
  /// The number of hops nearest to `seconds`, and at least one.
  [[nodiscard]] std::size_t hops(double seconds) const;
};

/// Reads frames, for one thread. A sinusoid's powers add up to about its mean square.
class FrameReader {
 public:
  FrameReader(const Audio& audio, const Framing& framing);

  /// Both results last until the next call.
  [[nodiscard]] std::span<const dsp::Complex> spectrum(std::int64_t frame, std::size_t channel);
  /// The mean over channels, which keeps what is in anti-phase.
  [[nodiscard]] std::span<const float> power(std::int64_t frame);

  [[nodiscard]] std::span<const float> window() const { return framer_.window(); }

 private:
  const Audio& audio_;
  Framing framing_;
  dsp::Framer framer_;
};

/// Receives successive frames, and returns a detection function's value for each.
using FrameMeasure = std::function<float(std::int64_t frame)>;

/// A detection function, computed in parallel runs. Each run has a measure of its own from `make`,
/// which first sees the `memory` frames before the run.
[[nodiscard]] std::vector<float> measure_frames(const Framing& framing, std::size_t memory,
                                                const std::function<FrameMeasure()>& make);

/// The values at most `before` places ahead of `index` and `after` places past it.
[[nodiscard]] std::span<const float> around(std::span<const float> values, std::size_t index,
                                            std::size_t before, std::size_t after);

/// The mean of those values, counting each place outside `values` as 0.
[[nodiscard]] double local_mean(std::span<const float> values, std::size_t index,
                                std::size_t before, std::size_t after);

/// Whether `index` holds the first maximum within `reach` places of it.
[[nodiscard]] bool is_peak(std::span<const float> values, std::size_t index, std::size_t reach);

/// `level`, or if that is 0, the RMS amplitude of the loud parts of `audio`.
[[nodiscard]] double level_of(const Audio& audio, double level);

}  // namespace partita::onsets
