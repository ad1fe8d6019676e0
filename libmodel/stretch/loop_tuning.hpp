// A seamless loop holds whole cycles of each tone, so a stretch moves its tones to where they fit.
#pragma once

#include <partita/metadata.hpp>
#include <partita/source.hpp>
#include <partita/warp.hpp>

namespace partita {

struct LoopTuning {
  /// The change of pitch after which a harmonic sound fits as a whole. It is 1 for any other, whose
  /// tones each move to their own nearest place.
  double ratio = 1;
  double cents = 0;  ///< how far the strong tone that moves most does so; up is positive
};

[[nodiscard]] LoopTuning loop_tuning(const AudioSource& source, const Loop& loop, const Warp& warp);

}  // namespace partita
