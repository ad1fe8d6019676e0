// The pitch and level of a voice or a note, on one grid of times.
#pragma once

#include <partita/notes.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/notes/tones.hpp"

namespace partita::notes {

inline constexpr double kStep = 0.01;   ///< s; as fine as a voice's own points
inline constexpr double kFadedDb = 35;  ///< under its peak, a note is over

struct Course {
  std::int64_t first = 0;     ///< steps from time 0
  std::vector<double> key;    ///< that of the strongest piece at each point
  std::vector<double> power;  ///< of all harmonics; 0 between the pieces
  /// The sum of the roots of their amplitudes, which rises much only when most harmonics do.
  std::vector<double> fullness;

  [[nodiscard]] std::size_t size() const { return key.size(); }
  [[nodiscard]] double time(std::size_t point) const {
    return static_cast<double>(first + static_cast<std::int64_t>(point)) * kStep;
  }
  /// The first point at or after `seconds`, up to `size()`.
  [[nodiscard]] std::size_t point(double seconds) const;
  /// The points from `from` up to `to` seconds.
  [[nodiscard]] Course between(double from, double to) const;
  [[nodiscard]] double energy() const;
  /// The median key, weighted by amplitude. The course must not be empty.
  [[nodiscard]] double middle_key() const;
};

/// Each voice of a model, as far as it lies within the sound.
[[nodiscard]] std::vector<Course> voice_courses(const Model& model, const Tones& tones);

/// The pieces together. `voices` are the `voice_courses`.
[[nodiscard]] Course course_of(std::span<const Note::Piece> pieces, std::span<const Course> voices);

/// A gain on all harmonics changes this as it does their level.
[[nodiscard]] inline double fullness_db(double fullness) { return 4 * dsp::power_to_db(fullness); }

[[nodiscard]] inline double hz_of(double key) { return 440 * std::exp2((key - 69) / 12); }

/// Finds the note that a moment of a voice belongs to.
class NoteFinder {
 public:
  struct Entry {
    Note::Piece piece;
    std::int32_t note;
  };

  /// Throws `UsageError` for a note that has a voice which the model lacks.
  NoteFinder(const Model& model, std::span<const Note> notes);

  /// An index into the notes, or `kNone`. The voice may be `kNone` too.
  [[nodiscard]] std::int32_t at(std::int32_t voice, double time) const;
  /// In order of time.
  [[nodiscard]] std::span<const Entry> of(std::int32_t voice) const { return entries_[voice]; }

 private:
  std::vector<std::vector<Entry>> entries_;
};

}  // namespace partita::notes
