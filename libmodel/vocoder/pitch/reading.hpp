// Transposition as a stretch by the frequency ratio, followed by resampling at that speed.
#pragma once

#include <partita/warp.hpp>

#include "libmodel/dsp/resampler.hpp"

namespace partita::vocoder {

/// `warp`, with each step of its curves made a glide of a few milliseconds. A step would put a
/// corner in the waveform, which is heard as a click.
[[nodiscard]] Warp with_rounded_steps(Warp warp);

/// From the output's time to the time of the sound that is resampled into it: the integral of
/// `warp.pitch`, over the first `seconds` of the output.
[[nodiscard]] TimeMap reading_map(const Warp& warp, double seconds);

/// Reads `length` samples through a `reading_map`.
[[nodiscard]] std::unique_ptr<dsp::Resampler> resampler_for(TimeMap reading, int rate,
                                                            std::size_t channels,
                                                            std::size_t length, BlockSink sink);

}  // namespace partita::vocoder
