// Moves the amplitudes of a warped model until its bands follow the source's.
#pragma once

#include <partita/settings.hpp>

#include "libmodel/transform/excerpt.hpp"
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

inline constexpr ParameterSpec kRounds{"transform.rounds",
                                       "",
                                       0,
                                       32,
                                       4,
                                       "how often the changed model is rendered, and its bands "
                                       "corrected toward the source's; 0 is off, and fastest",
                                       ParameterSpec::Kind::kInteger};

/// Settings under which a warp only applies its rules.
[[nodiscard]] inline Settings uncorrected() { return Settings().set(kRounds, 0); }

/// Those of the last warp that `model` went through; `uncorrected` if it records none.
[[nodiscard]] Settings settings_of(const Model& model);

/// A span is corrected with this much around it, in seconds, so that neighbours agree where they
/// meet.
inline constexpr double kCorrectionMargin = 0.12;

/// The edges of the spans that are corrected one by one, in a warped model that lasts `seconds`.
[[nodiscard]] std::vector<double> correction_edges(const TimeMap& map, double seconds);

/// Spans [first, last) of those between `edges`.
struct SpanRun {
  std::span<const double> edges;
  std::size_t first, last;
};

/// Rows that added up in the source have other relative phases after a warp, which changes band
/// levels. This renders both models, a few seconds at a time, and adjusts the amplitudes in
/// `corrected` to undo that. `corrected` has the rows of the partials and the atoms of `warped`.
void correct_levels(const WarpContext& context, int rounds, const Rows& warped, const SpanRun& run,
                    Amplitudes& corrected, const Progress& progress);

}  // namespace partita::transform
