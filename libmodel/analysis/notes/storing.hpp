// The notes that a model stores: where they come from, their ids, and their curves.
#pragma once

#include <partita/analysis.hpp>

namespace partita::analysis {

/// When and at what pitch notes are played, in order of their starts.
struct PlayedNotes {
  /// Those of the score, or else those that the notes stage finds. Each has an id.
  PlayedNotes(const AudioSource& audio, const AnalysisOptions& options);

  /// Fits each to the sound, and hands it to `sink`. Warns where a score does not fit.
  void store(const AudioSource& audio, const AnalysisOptions& options, const RowSink& sink) const;

  std::vector<Note> notes;
  std::int32_t next_id = 0;
};

}  // namespace partita::analysis
