#include "libmodel/synthesis/mixing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"

namespace partita::synthesis {

Renderer renderer_of(const Model& model, const Layers& layers) {
  std::vector<Renderer> chosen;
  if (layers.transients && !model.transients.empty()) chosen.push_back(transient_renderer(model));
  if (layers.partials && !model.partials.empty()) chosen.push_back(partial_renderer(model));
  if (layers.atoms && !model.atoms.empty()) chosen.push_back(atom_renderer(model));
  if (layers.noise && !model.noise.empty()) chosen.push_back(noise_renderer(model));
  return [chosen = std::move(chosen)](Audio& block, std::int64_t first) {
    for (const Renderer& render : chosen) render(block, first);
  };
}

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
