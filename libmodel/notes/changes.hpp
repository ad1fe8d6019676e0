// How a note's expected spectrum follows a change of the sound.
#pragma once

#include <functional>

#include <partita/model.hpp>

namespace partita::notes {

/// Multiplies each harmonic by `gain(time, harmonic)`, as nearly as one curve and one set of
/// weights can. What the gain silences at either end is cut off. Returns the share of the played
/// energy that remains.
double apply_gain(Note& note, const std::function<double(double time, int harmonic)>& gain);

/// For each harmonic, the gain that puts it on the spectral envelope at `ratio` times its place.
/// The note keeps its level. Harmonics without power are no part of the envelope. Empty: no change.
[[nodiscard]] std::vector<float> envelope_gains(std::span<const double> powers, double ratio);

/// Replaces each id of a note, and each reference to one.
void renumber_notes(Rows& rows, const std::function<std::int32_t(std::int32_t)>& new_id);

/// Fits the notes' curves and weights to the model's rendering, after a change that no rule can
/// follow. They keep their ids and times.
void refit_notes(Model& model);

}  // namespace partita::notes
