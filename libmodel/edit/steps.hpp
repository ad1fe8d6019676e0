// Steps that several edits share.
#pragma once

#include <functional>

#include <partita/edit.hpp>

#include "libmodel/model/crop.hpp"
#include "libmodel/model/row_filters.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita::edit {

using synthesis::settle_residual;

inline constexpr double kMostGain = 1e10;  ///< 200 dB
inline constexpr double kCutSeconds =
    0.005;  ///< short enough to be a cut, and long enough not to click

[[nodiscard]] Model whole(const ModelSource& model);
/// The model in memory, after `settle_residual`.
[[nodiscard]] ModelSource settled(const ModelSource& model);

/// What a streaming edit makes of a whole model.
[[nodiscard]] Model changed(
    Model model, const std::function<ModelHeader(const ModelSource&, const RowSink&)>& edit);

/// `scale`, with fades of this many seconds at the cuts in time.
ModelHeader scale_with_fades(const ModelSource& model, const Selection& selection, double inside,
                             double outside, double fade, const RowSink& sink);

/// Whether `shift` takes whole notes.
[[nodiscard]] bool moves_whole_notes(const ModelSource& model, const Selection& selection,
                                     const Shift& by);

/// `mix`, for two models whose notes have no id in common.
[[nodiscard]] Model superpose(Model a, Model b);

/// Throws a `UsageError` that names `what` unless `value` is from `low` to `high`.
void require_within(std::string_view what, double value, double low, double high);

/// Multiplies one row of a [row][channel] column.
void scale_row(std::vector<float>& column, std::size_t row, std::size_t channels, double gain);

/// Without the sinusoids whose gain is 0.
[[nodiscard]] Transient scaled_sinusoids(const Transient& transient, std::span<const double> gains);

/// Adds each stretch of `partial` that its knots' gains leave, with the silent knot on either side.
void add_scaled_stretches(Partials& to, Partial partial, std::span<const double> gains);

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

/// Gives the notes of `second` ids that `first` has never used.
void number_after(const Model& first, Model& second);

/// Adds the onsets, transients, partials, voices, atoms and notes of `from`.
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

/// The frequency at which one of two models is read for `hz`. Several threads call it at once.
using NoiseReading = std::function<double(std::size_t side, double time, double hz)>;

/// Fits a noise layer, at the rate of `a`, with a frame wherever either has one. `order` is that of
/// the result; 0 is enough for any rule.
[[nodiscard]] Noise blend_noise(const Model& a, const Model& b, const NoiseRule& rule,
                                std::size_t order = 0, const NoiseReading& reading = {});

}  // namespace partita::edit
