// What every kind of row has in common.
#pragma once

#include <partita/model_source.hpp>

#include "libmodel/model/span_index.hpp"

namespace partita {

[[nodiscard]] std::size_t row_count(const Rows& model, RowKind kind);

/// When a row sounds. An onset or a noise frame is a moment.
[[nodiscard]] SpanIndex::Span extent_of(const Rows& model, RowKind kind, std::size_t row);

/// Appends rows [first, last) of `from`. References to voices and onsets stay as they are.
void append_rows(Rows& to, const Rows& from, RowKind kind, std::size_t first, std::size_t last);

/// Appends the listed rows, which rise.
void append_rows(Rows& to, const Rows& from, RowKind kind, std::span<const std::size_t> rows);

/// Each optional column of `Partials`, with its value in a `Partial`.
inline constexpr std::array kPartialTags{std::pair{&Partials::label, &Partial::label},
                                         std::pair{&Partials::voice, &Partial::voice},
                                         std::pair{&Partials::harmonic, &Partial::harmonic},
                                         std::pair{&Partials::onset, &Partial::onset},
                                         std::pair{&Partials::in_residual, &Partial::in_residual},
                                         std::pair{&Partials::note, &Partial::note}};

/// A row's entry in an optional column.
[[nodiscard]] inline std::int32_t tag_of(const std::vector<std::int32_t>& column, std::size_t row) {
  return column.empty() ? kNone : column[row];
}

/// Partial `row` without its knots.
[[nodiscard]] Partial tags_of(const Partials& partials, std::size_t row);

[[nodiscard]] NoiseAxes axes_of(const Noise& noise);

/// No rows, of the same sound and with the same axes of the noise.
[[nodiscard]] Rows blank_like(const Rows& rows);
[[nodiscard]] Rows blank_like(const ModelHeader& header);

[[nodiscard]] bool has_current_notes(const Model& model);
/// For what changes a model's layers and its notes together.
void mark_notes(Model& model, bool current);

/// The model that has `header`, and of which `rows` are all the rows.
[[nodiscard]] Model assemble(ModelHeader header, Rows rows);

/// Whether the residual, if there is one, sounds by being added to the layers as it is stored.
[[nodiscard]] bool has_plain_residual(const ModelSource& model);
[[nodiscard]] bool has_plain_residual(const Model& model);

void validate_header(const ModelHeader& header);
void validate_metadata(const Metadata& metadata);

/// As `validate`, for some rows of a model that has this many voices and onsets.
void validate_rows(const Rows& rows, std::size_t voices, std::size_t onsets);

/// Throws `Error` unless onsets or noise frames that begin at `next` may follow those that end at
/// `last`. Other kinds come in any order.
void require_order(RowKind kind, double last, double next);

/// Hands `sink` all of `samples`, as a residual's.
void copy_residual(const AudioSource& samples, const RowSink& sink, const Progress& progress = {});

}  // namespace partita
