// Divides a note's pitch into a slow centre and the swing about it.
#pragma once

#include <span>

#include "libmodel/notes/contour.hpp"

namespace partita::notes {

struct Vibrato {
  double hz = 0, cents = 0;   ///< both 0 unless the swing is regular
  double regularity = 0;      ///< 1 for a sinusoid, and about 0 for a random walk
  std::vector<double> swing;  ///< semitones off the centre, at each point of the contour
};

/// The note is played from `start` to `end` seconds, and the contour may hold an echo beyond.
[[nodiscard]] Vibrato vibrato_of(const Contour& contour, double start, double end);

/// The mean over `period` points, which cancels any swing of that period. Near the ends of points
/// [first, last), and beyond them, it keeps the value of the nearest whole period.
[[nodiscard]] std::vector<double> cycle_means(std::span<const double> values, double period,
                                              std::size_t first, std::size_t last);

}  // namespace partita::notes
