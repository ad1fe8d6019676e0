// A model's sinusoids as spectral lines, frame by frame, with no rendering.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <partita/model.hpp>

namespace partita::features {

struct SpectralLine {
  float hz = 0;
  float power = 0;  ///< the mean square, averaged over the channels
  float width = 0;  ///< Hz to each side
  std::int32_t voice = kNone, harmonic = kNone;
};
using LineFrames = std::vector<std::vector<SpectralLine>>;

/// `count` frames, at the multiples of `hop` seconds from the `first` on.
struct FrameGrid {
  double hop = 0;
  std::size_t first = 0, count = 0;

  [[nodiscard]] double time(std::size_t frame) const { return hop * (first + frame); }
};

/// Each partial at the very time of each frame.
[[nodiscard]] LineFrames partial_lines(const Rows& model, const FrameGrid& grid);

inline constexpr double kEventSeconds = 0.02;  ///< a period of the lowest voices

/// Atoms and transients, each with its mean power in the `kEventSeconds` around each frame.
[[nodiscard]] LineFrames event_lines(const Rows& model, const FrameGrid& grid);

/// Adds the line's power for each hertz at the rising frequencies `hz`, under a triangle that
/// reaches `spacing` to each side, or as far as the line or the gaps of `hz` need. Harmonics that
/// lie `spacing` apart thus add up to their linear interpolation.
void add_density(std::span<float> density, std::span<const double> hz, const SpectralLine& line,
                 double spacing);

}  // namespace partita::features
