// What a note does between the points of its curves, and changes to those that need no sound.
#pragma once

#include <span>

#include <partita/note.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita {

/// From the start to the end of each.
[[nodiscard]] std::vector<SpanIndex::Span> played_spans(std::span<const Note> notes);

/// Level beyond the note's points.
[[nodiscard]] double fundamental_at(const Note& note, double time);
/// 0 beyond them.
[[nodiscard]] double gain_at(const Note& note, double time);

/// Adds a point at each of `times`, which rise, that the curves pass.
void add_points(Note& note, std::span<const double> times);

/// Keeps what lies from `start` to `end` seconds, which the note must overlap.
void cut_note(Note& note, double start, double end);

/// Drops the points that interpolation predicts, to a precision that nobody hears.
void thin_points(Note& note);

/// Scales the weights so that their squares add up to 1, and returns the root of what they did.
double normalise_weights(std::vector<float>& weights);

}  // namespace partita
