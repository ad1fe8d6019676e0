// Tables of two columns: time maps and pitch maps in Rubber Band's layout, and pitch contours.
// A header decides the order and the units of the columns. Errors name the file and the line.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <partita/edit.hpp>
#include <partita/io.hpp>
#include <partita/warp.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// The sound that a map's sample frames count in.
struct Timeline {
  int rate = 0;
  std::size_t length = 0;
};

/// What to do with two anchors that share their source or their target.
enum class Ties {
  kRefuse,
  kSpread  ///< accept them as Rubber Band does, and move one as little as the limits allow
};

/// Lines of source and target position. A target for source 0 is the map's delay. With an overall
/// `ratio`, the sound's end is one more anchor and replaces any from there on. Without one, the
/// map's last piece continues to the end.
[[nodiscard]] TimeMap read_time_map(const InputFile& file, Timeline sound,
                                    std::optional<double> ratio = {}, Ties ties = Ties::kRefuse);

enum class PitchUnit { kSemitones, kRatio };
enum class PitchPath {
  kSteps,  ///< each value holds until the next; there is no change before the first
  kGlides
};

/// Lines of source position and pitch, in `unit` unless the file names another.
[[nodiscard]] PitchCurve read_pitch_map(const InputFile& file, Timeline sound,
                                        PitchUnit unit = PitchUnit::kSemitones,
                                        PitchPath path = PitchPath::kSteps);

/// Lines of position and a morph's amount, from 0 to 1. Positions without a unit are seconds,
/// unless they run on to ten times the sound's length: then they are sample frames.
[[nodiscard]] std::vector<edit::Amount> read_amount_map(const InputFile& file, Timeline sound);

struct ContourPoint {
  double time = 0;  ///< s
  double hz = 0;    ///< 0 is unvoiced

  bool operator==(const ContourPoint&) const = default;
};

/// Lines of seconds and Hz, as CREPE, Praat and Sonic Visualiser write them. The times rise
/// strictly. A gap in a regular grid of points is unvoiced.
[[nodiscard]] std::vector<ContourPoint> read_pitch_contour(const InputFile& file);

/// One contour for each run of voiced points, counted from `origin` seconds.
[[nodiscard]] std::vector<Voice> voiced_runs(std::span<const ContourPoint> points,
                                             double origin = 0);

}  // namespace partita
#pragma GCC visibility pop
