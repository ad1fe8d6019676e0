// A note's pitch and level on an even grid of times, and the figures that are read from them.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <partita/note.hpp>

namespace partita::notes {

inline constexpr double kStep = 0.01;  ///< s; it follows a vibrato to a fraction of a cent

struct Contour {
  /// The points that cover the time from `from` to `to` seconds.
  Contour(const Note& note, double from, double to);
  /// All of the note, with its reverberation.
  explicit Contour(const Note& note) : Contour(note, note.time.front(), note.time.back()) {}

  [[nodiscard]] std::size_t size() const { return key.size(); }
  [[nodiscard]] double time(std::size_t point) const {
    return static_cast<double>(first + static_cast<std::int64_t>(point)) * kStep;
  }
  /// The first point at or after `seconds`, up to `size()`.
  [[nodiscard]] std::size_t point(double seconds) const;
  /// A curve that has a value for each point: linear between those, and level beyond them.
  [[nodiscard]] double read(std::span<const double> values, double seconds) const;
  /// The median key, weighted by amplitude, from `from` to `to` seconds.
  [[nodiscard]] double median_key(double from, double to) const;

  std::int64_t first;  ///< steps from time 0
  std::vector<double> key, power;
};

[[nodiscard]] inline double hz_of(double key) { return 440 * std::exp2((key - 69) / 12); }

/// The median of its pitch without the vibrato, over the time in which it is well heard.
[[nodiscard]] double centre_hz(const Note& note);

/// Sets its level, its decay and its vibrato from its curves.
void describe(Note& note);

}  // namespace partita::notes
