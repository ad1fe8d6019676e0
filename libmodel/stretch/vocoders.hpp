// The vocoders, by name.
#pragma once

#include <string_view>

#include <partita/analysis.hpp>

#include "libmodel/vocoder/vocoder.hpp"

namespace partita::vocoder {

[[nodiscard]] std::vector<std::string_view> method_names();
/// Those of every method.
[[nodiscard]] std::vector<ParameterSpec> method_parameters();

/// Those that look for their attacks in all of it at once do.
[[nodiscard]] bool holds_whole_sound(std::string_view method);

/// As `vocode`, but each method finds its own onsets: `heap` by the first stage of `analysis`.
void vocode_by(std::string_view method, const AudioSource& source, const Job& job,
               const BlockSink& sink, AnalysisOptions analysis = {});

/// How many coefficients the method's analysis has for each sample of the source. Not for `fast`.
[[nodiscard]] double redundancy(std::string_view method, const Audio& source, const Job& job);

}  // namespace partita::vocoder
