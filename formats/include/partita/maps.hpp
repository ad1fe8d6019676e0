// Time maps and pitch maps in Rubber Band's layout. Errors name the file and the line.
#pragma once

#include <cstddef>
#include <optional>

#include <partita/io.hpp>
#include <partita/warp.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The sound that a map's sample frames count in.
struct Timeline {
  int rate = 0;
  std::size_t length = 0;
};

/// Lines of source and target position. With an overall `ratio`, the sound's end is one more
/// anchor and replaces any from there on. Without one, the map's last piece continues to the end.
[[nodiscard]] TimeMap read_time_map(const InputFile& file, Timeline sound,
                                    std::optional<double> ratio = {});

enum class PitchUnit { kSemitones, kRatio };
enum class PitchPath {
  kSteps,  ///< each value holds until the next; there is no change before the first
  kGlides
};

/// Lines of source position and pitch.
[[nodiscard]] PitchCurve read_pitch_map(const InputFile& file, Timeline sound,
                                        PitchUnit unit = PitchUnit::kSemitones,
                                        PitchPath path = PitchPath::kSteps);

}  // namespace partita
#pragma GCC visibility pop
