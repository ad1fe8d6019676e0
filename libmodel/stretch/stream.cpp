#include <algorithm>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "libmodel/vocoder/vocoder.hpp"

namespace partita {

void stretch_stream(const AudioStream& source, const Warp& warp, const BlockSink& sink,
                    const StretchOptions& options) {
  limits::check_sound(source.rate, source.channels, source.length);
  std::size_t left = source.length;
  const auto next = [&](std::size_t count) {
    count = std::min(count, left);
    if (count == 0) return Audio(source.rate, source.channels, 0);
    Audio block = source.read(count);
    if (block.rate() != source.rate || block.channels() != source.channels ||
        block.length() != count) {
      throw Error("a stream's blocks do not match its rate, channels and length");
    }
    left -= count;
    return block;
  };
  if (options.method != "fast" || options.loop) return stretch(next(left), warp, sink, options);

  check(options.settings, stretch_parameters(options.registry));
  vocoder::Job job;
  job.warp = warp;
  job.length = mapped_length(source.length, source.rate, warp.time);
  job.settings = options.settings;
  job.progress = options.progress;
  const auto finite = [&](std::size_t count) {
    Audio block = next(count);
    require_finite(block);
    return block;
  };
  vocoder::stream_fast(finite, job, sink);
}

}  // namespace partita
