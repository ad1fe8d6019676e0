// Steps that several edits share.
#pragma once

#include <functional>

#include <partita/edit.hpp>

namespace partita::edit {

/// Replaces a warped residual by its rendering, on the model's own time axis.
void settle_residual(Model& model);

/// Keeps the onsets in `time`, and renumbers the partials' references to them.
void keep_onsets(Model& model, Range time);

void drop_unused_voices(Model& model);

/// Gives `b` the rate of `a`, and a mono model the other's channels. Throws `Error` for other
/// differences in channels.
void conform(Model& a, Model& b);

/// A mono model on `channels` equal channels. Any other model is returned as it is.
[[nodiscard]] Model spread(Model model, std::size_t channels);

/// Adds the onsets, transients, partials, voices and atoms of `from`.
void add_events(Model& to, const Model& from);

/// A copy of the shape and the noise alone.
[[nodiscard]] Model noise_of(const Model& model);

/// The power density wanted at `time` and `hz`, from those of two models there.
using NoiseRule = std::function<double(double time, double hz, double a, double b)>;

/// Fits a noise layer, at the rate of `a`, with a frame wherever either has one.
[[nodiscard]] Noise blend_noise(const Model& a, const Model& b, const NoiseRule& rule);

/// Adds a frame at `time`, if that is between two frames or beyond them, and returns its index.
std::size_t add_noise_frame(Model& model, double time);

}  // namespace partita::edit
