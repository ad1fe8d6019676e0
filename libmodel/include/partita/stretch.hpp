// Audio to audio: stretching and transposing in one call.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <partita/analysis.hpp>
#include <partita/audio.hpp>
#include <partita/settings.hpp>
#include <partita/warp.hpp>

namespace partita {

struct StretchOptions {
  std::string method = "model";  ///< one of `stretch_methods()`
  Settings settings;
  Progress progress;
  const analysis::Registry* registry = nullptr;  ///< null: the built-in estimators
};

/// Hands `sink` exactly `mapped_length(...)` samples, block by block, with no delay.
/// Move `source` in where it is not needed again, to spare a copy.
void stretch(Audio source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options = {});

[[nodiscard]] Audio stretch(Audio source, const Warp& warp, const StretchOptions& options = {});

[[nodiscard]] std::vector<std::string_view> stretch_methods();

/// Every parameter that `StretchOptions::settings` may set.
[[nodiscard]] std::vector<ParameterSpec> stretch_parameters(
    const analysis::Registry* registry = nullptr);

}  // namespace partita
