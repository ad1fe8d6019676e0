// Scale frames: windows that double in length away from each onset, and halve toward the next.
#pragma once

#include "libmodel/vocoder/engine/engine.hpp"

namespace partita::vocoder {

struct ScaledWindow {
  Sample centre = 0;
  std::size_t length = 0;
};

/// The windows from an onset at `first`, which has the shortest, up to one at `last`. Equal
/// neighbours overlap by a third, and unequal ones by two thirds of the shorter; all hops then
/// shrink alike to fit.
[[nodiscard]] std::vector<ScaledWindow> scale_frame(Sample first, Sample last, std::size_t shortest,
                                                    int scales);

}  // namespace partita::vocoder
