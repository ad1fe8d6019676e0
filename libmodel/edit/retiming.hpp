// When each note is played after an edit of timing.
#pragma once

#include <partita/note_edit.hpp>

namespace partita::edit {

/// Its attack and its release keep their lengths, and what lies between is stretched.
struct Timing {
  explicit Timing(const Note& note)
      : start(note.start), end(note.end), new_start(start), new_end(end) {}

  [[nodiscard]] bool moves() const { return new_start != start || new_end != end; }
  [[nodiscard]] double to_target(double source) const;
  [[nodiscard]] double to_source(double target) const;
  /// The slope of `to_target`.
  [[nodiscard]] double ratio_at(double source) const;
  /// How long the attack and the release last.
  [[nodiscard]] double held() const;

  double start, end, new_start, new_end;
};

/// Throws `UsageError` for a value that is out of range.
void check(const Retiming& change);

/// One for each note. A note that is not `chosen` moves only to give way. Throws `UsageError` if
/// that would leave nothing of it.
[[nodiscard]] std::vector<Timing> timings_for(std::span<const Note> notes,
                                              const std::vector<bool>& chosen,
                                              const Retiming& change, const Listener& listener);

}  // namespace partita::edit
