// Each paper's vocoder, as a method for the engine.
#pragma once

#include "libmodel/vocoder/vocoder.hpp"

namespace partita::vocoder {

[[nodiscard]] Method classic_method(const Task& task);
[[nodiscard]] Method locked_method(const Task& task);
[[nodiscard]] Method roebel_method(const Task& task);
[[nodiscard]] Method nsgf_method(const Task& task);
[[nodiscard]] Method gabor_method(const Task& task);

}  // namespace partita::vocoder
