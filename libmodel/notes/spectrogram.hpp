// The spectrogram on which notes are fitted and shared out.
#pragma once

#include <span>
#include <vector>

#include <partita/source.hpp>

#include "libmodel/dsp/integers.hpp"

namespace partita::notes {

/// Frames and bins. Frames lie on multiples of the hop, so all spans of one sound agree.
struct FrameGrid {
  /// The frames that cover the time from `start` to `end` seconds.
  FrameGrid(int sample_rate, double start, double end);

  [[nodiscard]] dsp::Sample centre(std::size_t frame) const {
    return (first + static_cast<std::int64_t>(frame)) * hop;
  }
  [[nodiscard]] double time(std::size_t frame) const {
    return static_cast<double>(centre(frame)) / rate;
  }
  /// In frames, with a fraction. It may lie outside the grid.
  [[nodiscard]] double place(double seconds) const {
    return seconds / hop_seconds() - static_cast<double>(first);
  }
  /// The first frame at or after `seconds`, up to `frames`.
  [[nodiscard]] std::size_t frame_from(double seconds) const;
  [[nodiscard]] double hop_seconds() const { return static_cast<double>(hop) / rate; }
  [[nodiscard]] double bin_hz() const { return rate / static_cast<double>(window); }

  int rate;
  std::size_t window;
  dsp::Sample hop;
  std::int64_t first;  ///< hops from time 0
  std::size_t frames;
  std::size_t bins;  ///< as far as anyone hears
};

/// A power for each frame and bin. A sinusoid's peak is its squared amplitude.
class Spectrogram {
 public:
  Spectrogram(std::size_t frames, std::size_t bins) : bins_(bins), powers_(frames * bins) {}
  explicit Spectrogram(const FrameGrid& grid) : Spectrogram(grid.frames, grid.bins) {}

  [[nodiscard]] std::span<float> operator[](std::size_t frame) {
    return std::span(powers_).subspan(frame * bins_, bins_);
  }
  [[nodiscard]] std::span<const float> operator[](std::size_t frame) const {
    return std::span(powers_).subspan(frame * bins_, bins_);
  }

 private:
  std::size_t bins_;
  std::vector<float> powers_;
};

/// As a mean over the channels.
[[nodiscard]] Spectrogram measure(const AudioSource& sound, const FrameGrid& grid);

/// The noise between the peaks of each frame, which belongs to no note, as `hearing::floor_at`
/// reads it. It is above 0 everywhere.
[[nodiscard]] Spectrogram noise_floors(const Spectrogram& sound, const FrameGrid& grid);
[[nodiscard]] Spectrogram noise_floors(const AudioSource& sound, const FrameGrid& grid);

}  // namespace partita::notes
