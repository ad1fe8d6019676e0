// Edits that change one span of a model of any length, and copy the rest.
#pragma once

#include <functional>
#include <optional>

#include <partita/model_source.hpp>

#include "libmodel/dsp/stft.hpp"
#include "libmodel/model/span_index.hpp"

namespace partita::edit {

/// What sounds in a span of time, on the time axis of the whole model.
struct Excerpt {
  SpanIndex::Span span;
  /// Its rows are whole. They may be changed, dropped or added to, but a voice or an onset must
  /// keep its place, and the noise its order. Its length may grow.
  Model model;
  std::optional<dsp::Chunk> residual;
  std::vector<Onset> added_onsets;
  std::vector<double> dropped_onsets;  ///< their times
  AudioSource sound;                   ///< the rendering of the whole model, before any change
};

enum class Outside { kKept, kSilenced };

/// Hands `sink` the model with its excerpt as `change` has left it, and returns the header. Rows
/// that stay keep their order, so what they render does not change by a bit. `change` must keep
/// the notes true.
ModelHeader change_excerpt(const ModelSource& model, SpanIndex::Span span, Outside outside,
                           const std::function<void(Excerpt&)>& change, const RowSink& sink);

}  // namespace partita::edit
