// Takes the layers of a model of any length through changes that need no more than a row at a time.
#pragma once

#include "libmodel/model/rows.hpp"

namespace partita::transform {

struct ToneFilter {
  /// What becomes of some partials. It must leave their references as they are, or clear them.
  std::function<Partials(const Model& rows)> partials;
  SpanIndex::Span onsets{-HUGE_VAL, HUGE_VAL};  ///< those outside go
  bool drops_unused_voices = true;
};

/// Hands `sink` the onsets, voices and partials, with the references between them renumbered.
void filter_tones(const ModelSource& model, const ToneFilter& filter, const RowSink& sink);

/// `change` gets each run of frames with the one before it, and may add frames anywhere. Of its
/// result, `sink` gets the frames that lie in the run's own time.
void filter_noise(const ModelSource& model, const std::function<Noise(const Model& rows)>& change,
                  const RowSink& sink);

}  // namespace partita::transform
