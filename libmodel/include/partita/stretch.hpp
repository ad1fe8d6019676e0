// Audio to audio: stretching and transposing in one call.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <partita/analysis.hpp>
#include <partita/audio.hpp>
#include <partita/model_source.hpp>
#include <partita/remarks.hpp>
#include <partita/settings.hpp>
#include <partita/transform.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct StretchOptions {
  std::string method = "heap";  ///< one of `stretch_methods()`
  Settings settings;
  Progress progress;
  const analysis::Registry* registry = nullptr;  ///< null: the built-in estimators
  /// The source is a seamless loop, and so is the output. Every method then holds both in memory.
  bool loop = false;
  /// Where the partials of the method `model` wait between their analysis and their rendering.
  /// Empty: in memory. `spool_model` keeps them on disk.
  std::function<ModelSource(const ModelProducer&)> keep{};
  Listener listener{};  ///< is warned of a loop that is too short to stay in tune
  /// A sampler's loops within the source, which stay seamless. `warped` gives their new places.
  std::vector<Loop> inner_loops{};
};

/// Whether these options hold the whole sound in memory, as a loop and most papers' methods do.
[[nodiscard]] bool holds_whole_sound(const StretchOptions& options);

/// Hands `sink` exactly `mapped_length(...)` samples, block by block, with no delay. The samples
/// must be finite.
void stretch(const AudioSource& source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options = {});
/// The same for a sound in memory.
void stretch(const Audio& source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options = {});

[[nodiscard]] Audio stretch(const Audio& source, const Warp& warp,
                            const StretchOptions& options = {});

/// The default comes first.
[[nodiscard]] std::vector<std::string_view> stretch_methods();

/// Every parameter that `StretchOptions::settings` may set.
[[nodiscard]] std::vector<ParameterSpec> stretch_parameters(
    const analysis::Registry* registry = nullptr);

}  // namespace partita
#pragma GCC visibility pop
