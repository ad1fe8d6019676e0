#include "libmodel/synthesis/mixing.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::synthesis {
namespace {

void keep_partials(ModelSpan& span, bool in_residual) {
  std::vector<std::size_t>& rows = span.rows[RowKind::kPartial];
  std::vector<std::size_t> places;
  for (std::size_t p = 0; p < span.model.partials.size(); ++p) {
    if ((tags_of(span.model.partials, p).in_residual > 0) == in_residual) places.push_back(p);
  }
  Rows chosen;
  append_rows(chosen, span.model, RowKind::kPartial, places);
  span.model.partials = std::move(chosen.partials);
  for (std::size_t n = 0; n < places.size(); ++n) rows[n] = rows[places[n]];
  rows.resize(places.size());
}

}  // namespace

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

ModelSpan included_rows(ModelSpan span) {
  keep_partials(span, true);
  return span;
}

ModelSpan excluded_rows(ModelSpan span) {
  keep_partials(span, false);
  span.model.transients = {};
  span.model.atoms = {};
  span.rows[RowKind::kTransient] = span.rows[RowKind::kAtom] = {};
  return span;
}

ModelSpan span_beside_residual(const ModelSource& model, std::int64_t first, std::size_t count) {
  ModelSpan span = span_under(model, first, count);
  return includes_layers(model.head) ? excluded_rows(std::move(span)) : span;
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

AudioSource rendering_of(const ModelSource& model) {
  const ModelHeader& head = model.head;
  return {head.rate, head.channels, head.length, [model](std::size_t first, std::size_t count) {
            Audio sound(model.head.rate, model.head.channels, count);
            synthesize(model, first, count, collect_into(sound));
            return sound;
          }};
}

BlockSink collect_into(Audio& whole) {
  return [&whole, first = std::int64_t{0}](const Audio& block) mutable {
    whole.add(block, first);
    first += static_cast<std::int64_t>(block.length());
  };
}

}  // namespace partita::synthesis
