// What every kind of row has in common.
#pragma once

#include <partita/model_source.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita {

[[nodiscard]] std::size_t row_count(const Model& model, RowKind kind);

/// When a row sounds. An onset or a noise frame is a moment.
[[nodiscard]] SpanIndex::Span extent_of(const Model& model, RowKind kind, std::size_t row);

/// Appends rows [first, last) of `from`. References to voices and onsets stay as they are.
void append_rows(Model& to, const Model& from, RowKind kind, std::size_t first, std::size_t last);

/// Appends the listed rows, which rise.
void append_rows(Model& to, const Model& from, RowKind kind, std::span<const std::size_t> rows);

/// A model with the rate, channels and length of `model` and the axes of its noise, and no more.
[[nodiscard]] Model blank_like(const Model& model);

[[nodiscard]] Model head_of(const Model& model);

/// As `validate`, for some rows of a model that has this many voices and onsets.
void validate_rows(const Model& rows, std::size_t voices, std::size_t onsets);

/// Throws `Error` unless onsets or noise frames that begin at `next` may follow those that end at
/// `last`. Other kinds come in any order.
void require_order(RowKind kind, double last, double next);

/// Hands `sink` all of `samples`, as a residual's.
void copy_residual(const AudioSource& samples, const RowSink& sink, const Progress& progress = {});

}  // namespace partita
