#include "libmodel/stretch/gaps.hpp"

#include <algorithm>

#include "libmodel/model/attack_map.hpp"
#include "libmodel/vocoder/engine/edges.hpp"
#include "libmodel/vocoder/engine/gate.hpp"

namespace partita {

BlockSink keeping_gaps(const Audio& source, const Warp& warp, const BlockSink& sink) {
  using dsp::Sample;
  using vocoder::Gate;
  const Sample step = dsp::to_samples(Gate::kStepSeconds, source.rate());
  Audio peaks(source.rate(), source.channels(), source.length() / step + 1);
  for (std::size_t c = 0; c < source.channels(); ++c) {
    for (std::size_t n = 0; n < source.length(); n += step) {
      float peak = 0;
      for (const float x : source[c].subspan(n, std::min<std::size_t>(step, source.length() - n)))
        peak = std::max(peak, std::abs(x));
      peaks[c][n / step] = peak;
    }
  }
  vocoder::Edges edges(mapped_length(source.length(), source.rate(), warp.time), warp);
  edges.see_start(source);
  edges.see_end(source);
  return [peaks = std::move(peaks), gate = Gate(source.channels()), done = Sample{0}, step,
          &map = warp.time, edges, &sink](const Audio& next) mutable {
    // Held attacks lead the sound away from the map.
    constexpr double kReach = Gate::kReachSeconds + kHoldSeconds;
    const double rate = peaks.rate();
    dsp::Chunk block{next, done};
    while (done < block.end()) {
      const Sample end = std::min(done + step, block.end());
      const auto place = [&](double side) {
        return std::llround((map.to_source(end / rate + side * kReach) + side * kReach) * rate /
                            step);
      };
      gate.apply(block, done, end, {peaks, 0}, place(-1), place(1));
      done = end;
    }
    edges.fade(block);
    sink(block.audio);
  };
}

}  // namespace partita
