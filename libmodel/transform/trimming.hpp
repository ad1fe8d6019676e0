// Cutting a model in time, and the steps of it that edits use by themselves.
#pragma once

#include <span>

#include <partita/model_source.hpp>

namespace partita::transform {

/// From `start` to `end` seconds, each rounded to a sample. What lies outside the model is silent.
[[nodiscard]] Model cut(Model model, double start, double end);
Model cut(const ModelSource& model, double start, double end, const RowSink& sink);

/// Replaces each index in `column`, other than `kNone`, by its entry in `new_index`.
void renumber(std::vector<std::int32_t>& column, std::span<const std::int32_t> new_index);

/// Replaces a warped residual by its rendering, on the model's own time axis.
void settle_residual(Model& model);

/// Keeps the onsets from `start` to `end` seconds, and renumbers the partials' references to them.
void keep_onsets(Model& model, double start, double end);

void drop_unused_voices(Model& model);

/// Adds a frame at `time`, if that is between two frames or beyond them, and returns its index.
std::size_t add_noise_frame(Model& model, double time);

}  // namespace partita::transform
