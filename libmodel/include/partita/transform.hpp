// Model to model: changes of time and frequency. They compose in any order.
#pragma once

#include <partita/model_source.hpp>
#include <partita/settings.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// What the functions below take. `transform.rounds = 0` leaves out the correction of levels,
/// which takes most of their time. Any other setting is a `UsageError`.
[[nodiscard]] std::vector<ParameterSpec> transform_parameters();

/// The model under `warp`, whose length becomes round(warp.time.to_target(seconds) * rate).
/// The caller describes the change in `provenance.transforms`; the two functions below do so.
[[nodiscard]] Model apply_warp(Model model, const Warp& warp, const Settings& settings = {},
                               const Progress& progress = {});

[[nodiscard]] Model timescale(Model model, const TimeMap& map, const Settings& settings = {},
                              const Progress& progress = {});

/// Transposes by `curve`, and moves the spectral envelope by `formant`: pass `curve` again for a
/// plain transposition, or the identity to keep the formants.
[[nodiscard]] Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant,
                          const Settings& settings = {}, const Progress& progress = {});

/// The transforms for a model of any length, in constant memory. Each hands `sink` the rows of the
/// result, and returns its header.
ModelHeader apply_warp_into(const ModelSource& model, const Warp& warp, const RowSink& sink,
                            const Settings& settings = {}, const Progress& progress = {});
ModelHeader timescale_into(const ModelSource& model, const TimeMap& map, const RowSink& sink,
                           const Settings& settings = {}, const Progress& progress = {});
ModelHeader pitch_into(const ModelSource& model, const PitchCurve& curve, const PitchCurve& formant,
                       const RowSink& sink, const Settings& settings = {},
                       const Progress& progress = {});

/// The moment `at` of the source, held for `seconds` more.
struct Freeze {
  double at = 0, seconds = 0;
};

/// `map` with one freeze. Throws `UsageError` unless `at` is 0 or more, `seconds` is above 0, and
/// both are within the longest duration.
[[nodiscard]] TimeMap freeze(const TimeMap& map, double at, double seconds);

/// The same with several. Also throws for a moment past the end of the source.
[[nodiscard]] TimeMap with_freezes(TimeMap map, std::span<const Freeze> all, double source_seconds);

}  // namespace partita
#pragma GCC visibility pop
