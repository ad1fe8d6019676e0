#include "libmodel/stretch/gaps.hpp"

#include <algorithm>

#include "libmodel/model/attack_map.hpp"
#include "libmodel/vocoder/engine/edges.hpp"
#include "libmodel/vocoder/engine/gate.hpp"

namespace partita {

BlockSink keeping_gaps(const AudioSource& source, const Warp& warp, const BlockSink& sink) {
  using dsp::Sample;
  using vocoder::Gate;
  const Sample step = dsp::to_samples(Gate::kStepSeconds, source.rate);
  vocoder::Edges edges(mapped_length(source.length, source.rate, warp.time), warp);
  edges.see_start(vocoder::opening_of(source));
  edges.see_end(vocoder::ending_of(source));
  return [sound = std::make_shared<const vocoder::Source>(source), gate = Gate(source.channels),
          done = Sample{0}, step, &map = warp.time, edges, &sink](const Audio& next) mutable {
    // Held attacks lead the sound away from the map.
    constexpr double kReach = Gate::kReachSeconds + kHoldSeconds;
    const double rate = sound->rate();
    dsp::Chunk block{next, done};
    while (done < block.end()) {
      const Sample end = std::min(done + step, block.end());
      const auto place = [&](double side) {
        return std::llround((map.to_source(end / rate + side * kReach) + side * kReach) * rate);
      };
      gate.apply(block, done, end, sound->bare_around(place(0)), place(-1), place(1));
      done = end;
    }
    edges.fade(block);
    sink(block.audio);
  };
}

}  // namespace partita
