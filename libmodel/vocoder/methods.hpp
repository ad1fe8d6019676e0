// Each vocoder, as a method for the engine.
#pragma once

#include <optional>

#include <partita/events.hpp>
#include <partita/settings.hpp>

#include "libmodel/vocoder/engine/engine.hpp"

namespace partita::vocoder {

/// A stretch, with no change of pitch. What it refers to outlives the method.
struct Task {
  const Source& source;
  const TimeMap& map;
  const Settings& settings;
  const std::optional<std::vector<Onset>>& onsets;
};

[[nodiscard]] Method classic_method(const Task& task);
[[nodiscard]] Method locked_method(const Task& task);
[[nodiscard]] Method roebel_method(const Task& task);
[[nodiscard]] Method nsgf_method(const Task& task);
[[nodiscard]] Method gabor_method(const Task& task);
[[nodiscard]] Method heap_method(const Task& task);

}  // namespace partita::vocoder
