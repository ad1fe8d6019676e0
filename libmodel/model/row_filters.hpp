// Takes the layers of a model of any length through changes that need no more than a row at a time.
#pragma once

#include "libmodel/model/rows.hpp"

namespace partita {

struct ToneFilter {
  /// What becomes of some partials. It must leave their references as they are, or clear them.
  std::function<Partials(const Rows& rows)> partials;
  SpanIndex::Span onsets{-HUGE_VAL, HUGE_VAL};  ///< those outside go
  bool drops_unused_voices = true;
};

/// Hands `sink` the onsets, voices and partials, with the references between them renumbered.
void filter_tones(const ModelSource& model, const ToneFilter& filter, const RowSink& sink);

/// `change` gets each run of frames with the one before it, and may add frames anywhere. Of its
/// result, `sink` gets the frames that lie in the run's own time.
void filter_noise(const ModelSource& model, const std::function<Noise(const Rows& rows)>& change,
                  const RowSink& sink);

// The same kinds of step, on a model in memory.

/// Replaces each index in `column`, other than `kNone`, by its entry in `new_index`.
void renumber(std::vector<std::int32_t>& column, std::span<const std::int32_t> new_index);

void drop_unused_voices(Model& model);

/// Adds a frame at `time`, if that is between two frames or beyond them, and returns its index.
std::size_t add_noise_frame(Rows& rows, double time);

/// Makes the noise fall silent just after `time` or, going backward, just before it.
void stop_noise(Rows& rows, double time, bool backward = false);

}  // namespace partita
