// Partials beat the vocoder only where they can explain nearly all of a sound. Looking for them
// takes longer than the whole stretch, so a quick estimate first says where that might be.
#pragma once

#include <partita/analysis.hpp>

namespace partita {

/// As `analyze` with a residual, but outside the clear passages it looks only for onsets.
[[nodiscard]] Model analyze_clear_passages(Audio source, AnalysisOptions options);

}  // namespace partita
