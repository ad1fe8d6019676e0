// Audio to audio: stretching and transposing in one call.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <partita/analysis.hpp>
#include <partita/audio.hpp>
#include <partita/model_source.hpp>
#include <partita/settings.hpp>
#include <partita/transform.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// A loop holds whole cycles of each tone, so one that comes out shorter than this many seconds may
/// be over 2 Hz out of tune.
inline constexpr double kShortestTunedLoop = 0.25;

struct StretchOptions {
  std::string method = "model";  ///< one of `stretch_methods()`
  Settings settings;
  Progress progress;
  const analysis::Registry* registry = nullptr;  ///< null: the built-in estimators
  /// The source is a seamless loop, and so is the output. Every method then holds both in memory.
  bool loop = false;
  /// Where the partials wait between their analysis and their rendering. Empty: in memory.
  /// `spool_model` keeps them on disk.
  std::function<ModelSource(const ModelProducer&)> keep{};
};

/// Whether these options hold the whole sound in memory, as a loop and most papers' methods do.
[[nodiscard]] bool holds_whole_sound(const StretchOptions& options);

/// Hands `sink` exactly `mapped_length(...)` samples, block by block, with no delay. The samples
/// must be finite.
void stretch(const AudioSource& source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options = {});
/// The same for a sound in memory.
void stretch(Audio source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options = {});

[[nodiscard]] Audio stretch(Audio source, const Warp& warp, const StretchOptions& options = {});

/// A sound that is read once, from its start.
struct AudioStream {
  int rate = 0;
  std::size_t channels = 0, length = 0;
  BlockSource read;
};

/// The same for a stream, which the method `fast` takes in constant memory.
/// Throws `Error` if the blocks do not add up to the stream's shape.
void stretch_stream(const AudioStream& source, const Warp& warp, const BlockSink& sink,
                    const StretchOptions& options = {});

[[nodiscard]] std::vector<std::string_view> stretch_methods();

/// Every parameter that `StretchOptions::settings` may set.
[[nodiscard]] std::vector<ParameterSpec> stretch_parameters(
    const analysis::Registry* registry = nullptr);

}  // namespace partita
#pragma GCC visibility pop
