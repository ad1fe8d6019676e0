// A copy of a segment's samples, for libmodel's kernels.
#pragma once

#include <algorithm>

#include <partita/audio.hpp>
#include <partita/plugin.hpp>

namespace partita::plugin {

/// `samples` is the segment's source or its remainder.
[[nodiscard]] inline Audio copy_of(const Segment& segment, const float* const* samples) {
  Audio audio(static_cast<int>(segment.rate), segment.channels, segment.length);
  for (std::size_t c = 0; c < segment.channels; ++c)
    std::copy_n(samples[c], segment.length, audio[c].begin());
  return audio;
}

}  // namespace partita::plugin
