// The vocoders' front door.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include <partita/model.hpp>
#include <partita/settings.hpp>

namespace partita::vocoder {

struct Job {
  std::string_view method = "heap";
  Warp warp;
  std::size_t length = 0;  ///< of the output, in samples
  Settings settings;
  /// On the source's time axis. Absent: the method finds its own.
  std::optional<std::vector<Onset>> onsets;
  Progress progress;
  /// If the source is only a part of a sound, that sound: its spectral envelope is the one to move.
  const Audio* whole = nullptr;
};

/// Hands `sink` exactly `job.length` samples, block by block and one call at a time, but from any
/// thread.
void vocode(const Audio& source, const Job& job, const BlockSink& sink);

/// Returns the next `count` samples of a sound, or fewer at its end.
using BlockSource = std::function<Audio(std::size_t count)>;

/// `vocode` with method `fast`, in constant memory. The samples must be finite.
void stream_fast(const BlockSource& next, const Job& job, const BlockSink& sink);

/// How many coefficients the method's analysis has for each sample of the source. Not for `fast`.
[[nodiscard]] double redundancy(const Audio& source, const Job& job);

[[nodiscard]] std::vector<std::string_view> method_names();
[[nodiscard]] std::vector<ParameterSpec> parameters();

}  // namespace partita::vocoder
