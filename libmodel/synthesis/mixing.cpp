#include "libmodel/synthesis/mixing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"

namespace partita::synthesis {

void mix_into(Audio& audio, const Renderer& layer, float gain, std::int64_t first) {
  constexpr std::size_t kBlock = 32768;
  dsp::parallel_for((audio.length() + kBlock - 1) / kBlock, [&](std::size_t index) {
    const auto offset = static_cast<std::int64_t>(index * kBlock);
    Audio block(audio.rate(), audio.channels(), std::min(kBlock, audio.length() - index * kBlock));
    layer(block, first + offset);
    audio.add(block, offset, gain);
  });
}

BlockSink collect_into(Audio& whole) {
  return [&whole, first = std::int64_t{0}](const Audio& block) mutable {
    whole.add(block, first);
    first += static_cast<std::int64_t>(block.length());
  };
}

}  // namespace partita::synthesis
