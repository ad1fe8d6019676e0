// The time map between two takes of the same music or words, or between a take and its score.
// Time and memory grow linearly with their lengths.
#pragma once

#include <vector>

#include <partita/model_source.hpp>
#include <partita/remarks.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct AlignmentOptions {
  Progress progress{};
  Listener listener{};  ///< hears of sound that has no counterpart
};

struct Alignment {
  /// Gives the first sound the timing of the second, with a delay if that starts much later. Its
  /// last anchor is the first one's end, which meets the second's unless that would freeze or crush
  /// a sound.
  TimeMap map;
  int semitones = 0;  ///< how much higher the second is
  /// False if the two have too little in common for the map to be trusted.
  bool related = false;
};

/// Throws `Error` if either has no samples, or if their lengths differ
/// by more than a time map allows.
[[nodiscard]] Alignment align(const AudioSource& a, const AudioSource& b,
                              const AlignmentOptions& options = {});

/// Each note needs `start`, `end` and `hz`. What follows the last one keeps its length. Also throws
/// `Error` if there is no note.
[[nodiscard]] Alignment align(const AudioSource& a, const std::vector<Note>& score,
                              const AlignmentOptions& options = {});

/// The score with the timing and in the key of `sound`, for `AnalysisOptions::score`. Notes from
/// before or after the part that `sound` plays then lie outside it.
[[nodiscard]] std::vector<Note> aligned_score(std::vector<Note> score, const AudioSource& sound,
                                              const AlignmentOptions& options = {});

/// A model's sound, rendered wherever it is read.
[[nodiscard]] AudioSource sound_of(const ModelSource& model);

}  // namespace partita
#pragma GCC visibility pop
