// The entry points of the phase vocoders.
#pragma once

#include <vector>

#include <partita/model.hpp>
#include <partita/settings.hpp>

#include "libmodel/vocoder/engine/engine.hpp"

namespace partita::vocoder {

struct Job {
  Warp warp;
  std::size_t length = 0;  ///< of the output, in samples
  Settings settings;
  std::vector<Onset> onsets;  ///< on the source's time axis
  Progress progress;
};

/// A stretch, with no change of pitch. What it refers to outlives the method.
struct Task {
  const Source& source;
  const TimeMap& map;
  const Settings& settings;
  std::span<const Onset> onsets;
};

using MakeMethod = Method (*)(const Task& task);

/// partita's own vocoder.
[[nodiscard]] Method heap_method(const Task& task);

/// Hands `sink` exactly `job.length` samples, block by block and one call at a time, but from any
/// thread.
void vocode(const AudioSource& source, const Job& job, const BlockSink& sink,
            MakeMethod make = heap_method);

/// As `vocode`, through a `LiveStretcher` and in constant memory. It finds its own attacks. The
/// samples must be finite.
void stream_fast(const AudioSource& source, const Job& job, const BlockSink& sink);

[[nodiscard]] std::vector<ParameterSpec> parameters();

}  // namespace partita::vocoder
