// Steps that several edits share.
#pragma once

#include <functional>

#include <partita/edit.hpp>

#include "libmodel/model/crop.hpp"
#include "libmodel/model/row_filters.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita::edit {

using synthesis::settle_residual;

/// Throws a `UsageError` that names `what` unless `value` is from `low` to `high`.
void require_within(std::string_view what, double value, double low, double high);

/// Multiplies one row of a [row][channel] column.
void scale_row(std::vector<float>& column, std::size_t row, std::size_t channels, double gain);

/// Multiplies each atom, and each sinusoid of a transient, by the gain at its peak.
void scale_events(Model& model, const std::function<double(double time, double hz)>& gain);

/// The same path, with a knot at each of `times` that it passes.
[[nodiscard]] Knots with_knots_at(const Knots& partial, std::span<const double> times);

/// The same path, with knots at most `seconds` apart.
[[nodiscard]] Knots with_pieces_under(const Knots& partial, double seconds);

/// Gives `b` the rate of `a`, and a mono model the other's channels. Throws `Error` for other
/// differences in channels.
void conform(Model& a, Model& b);

/// A mono model on `channels` equal channels. Any other model is returned as it is.
[[nodiscard]] Model spread(Model model, std::size_t channels);

/// Adds the onsets, transients, partials, voices and atoms of `from`.
void add_events(Model& to, const Model& from);

/// A copy of the shape and the noise alone.
[[nodiscard]] Model noise_of(const Rows& model);

/// The power density wanted at `hz`, from those of two models there.
using BandRule = std::function<double(double hz, double a, double b)>;
/// The rule for the frame at `time`. Several threads call it at once.
using NoiseRule = std::function<BandRule(double time)>;

/// One rule for every frame.
[[nodiscard]] inline NoiseRule always(BandRule rule) {
  return [rule = std::move(rule)](double) { return rule; };
}

/// Fits a noise layer, at the rate of `a`, with a frame wherever either has one.
[[nodiscard]] Noise blend_noise(const Model& a, const Model& b, const NoiseRule& rule);

}  // namespace partita::edit
