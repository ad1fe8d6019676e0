// Renders the atoms layer.
#include <memory>

#include "libmodel/dsp/gabor.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::synthesis {

SpanIndex index_of(const Atoms& atoms) {
  std::vector<SpanIndex::Span> spans;
  spans.reserve(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    spans.push_back({atoms.time[i] - atoms.duration[i] / 2, atoms.time[i] + atoms.duration[i] / 2});
  }
  return SpanIndex(std::move(spans));
}

Renderer atom_renderer(const Rows& model) {
  const Atoms& atoms = model.atoms;
  const auto index = std::make_shared<const SpanIndex>(index_of(atoms));
  return [&atoms, index, rate = 1.0 * model.rate](Audio& block, std::int64_t first) {
    dsp::GaborFrame frame;
    const std::size_t channels = block.channels();
    for (const std::size_t i :
         index->overlapping(first / rate, (1.0 * first + block.length()) / rate)) {
      if (2.0 * atoms.frequency[i] > rate) continue;  // it would alias
      if (atoms.time[i] * rate != frame.centre || atoms.duration[i] * rate != frame.length) {
        frame.add_to(block, first);
        frame.centre = atoms.time[i] * rate;
        frame.length = atoms.duration[i] * rate;
        frame.turns.clear();
        frame.amplitudes.clear();
      }
      frame.turns.push_back(atoms.frequency[i] / rate);
      for (std::size_t at = i * channels; at < (i + 1) * channels; ++at)
        frame.amplitudes.push_back(std::polar(atoms.amplitude[at], atoms.phase[at]));
    }
    frame.add_to(block, first);
  };
}

}  // namespace partita::synthesis
