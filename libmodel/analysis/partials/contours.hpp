// Relates the pitch contours of a segment to its notes.
#pragma once

#include <span>
#include <vector>

#include "libmodel/analysis/stages.hpp"

namespace partita::partials {

/// s: the start of a contour, a note or a track is uncertain by half the longest window of pitch.
inline constexpr double kStartTolerance = 0.07;

/// The part of a contour from `start` to `end`, which is level beyond its own ends.
[[nodiscard]] Voice contour_between(const Voice& contour, double start, double end);

/// The part of a contour from where it takes up one note to where it takes up another.
struct NoteSpan {
  double start = 0, end = 0;
  const Note* note = nullptr;  ///< null ahead of the first
};

/// They cover the contour, in order.
[[nodiscard]] std::vector<NoteSpan> note_spans(const Voice& contour, std::span<const Note> notes);

/// Whether the sound goes on through a change of note at that time, with no strike and no gap.
[[nodiscard]] bool is_slur(const analysis::Segment& segment, double time);

/// Holds a contour at the pitch of `note` wherever that sounds before or after it.
void extend_over(Voice& contour, const Note& note);

}  // namespace partita::partials
