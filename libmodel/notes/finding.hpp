// The notes of a model, for callers that go on to use its voices' courses.
#pragma once

#include "libmodel/notes/course.hpp"

namespace partita::notes {

/// As `find_notes`. `voices` are the `voice_courses`.
[[nodiscard]] std::vector<Note> notes_of(const Model& model, const Tones& tones,
                                         std::span<const Course> voices);

}  // namespace partita::notes
