#include "libmodel/synthesis/mixing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"

namespace partita::synthesis {

Renderer renderer_of(const Rows& model, const Layers& layers,
                     std::span<const std::size_t> partial_rows) {
  std::vector<Renderer> chosen;
  if (layers.transients && !model.transients.empty()) chosen.push_back(transient_renderer(model));
  if (layers.partials && !model.partials.empty())
    chosen.push_back(partial_renderer(model, partial_rows));
  if (layers.atoms && !model.atoms.empty()) chosen.push_back(atom_renderer(model));
  if (layers.noise && !model.noise.empty()) chosen.push_back(noise_renderer(model));
  return [chosen = std::move(chosen)](Audio& block, std::int64_t first) {
    for (const Renderer& render : chosen) render(block, first);
  };
}

ModelSpan span_under(const ModelSource& model, std::int64_t first, std::size_t count) {
  const double start = static_cast<double>(first) / model.head.rate;
  return model.between(start, start + static_cast<double>(count) / model.head.rate,
                       ModelSource::Reach::kNearestKnots);
}

void mix_into(Audio& audio, const Renderer& layer, float gain, std::int64_t first) {
  dsp::parallel_for((audio.length() + kMixingBlock - 1) / kMixingBlock, [&](std::size_t index) {
    const auto offset = static_cast<std::int64_t>(index * kMixingBlock);
    Audio block(audio.rate(), audio.channels(),
                std::min(kMixingBlock, audio.length() - index * kMixingBlock));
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
