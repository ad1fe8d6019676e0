// Adds the chosen layers together, block by block.
#include <algorithm>

#include <partita/synthesis.hpp>

#include "libmodel/model/limits.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita {

void synthesize(const Model& model, const BlockSink& sink, const SynthesisOptions& options) {
  using namespace synthesis;
  validate(model);
  Layers layers = options.layers;
  const bool with_residual = model.residual && layers.residual;
  if (with_residual) layers.noise = false;
  const Renderer all = renderer_of(model, layers);

  std::size_t done = 0;
  const auto finish = [&](Audio block) {
    mix_into(block, all, 1, static_cast<std::int64_t>(done));
    done += block.length();
    sink(block);
    if (options.progress) {
      options.progress(static_cast<double>(done) / static_cast<double>(model.length));
    }
  };
  if (with_residual) {
    render_residual(model, finish);
    return;
  }
  constexpr std::size_t kSamplesAtOnce = 1 << 18;
  while (done < model.length) {
    finish(Audio(model.rate, model.channels, std::min(kSamplesAtOnce, model.length - done)));
  }
}

Audio synthesize(const Model& model, const SynthesisOptions& options) {
  limits::check_sound(model.rate, model.channels, model.length);
  Audio whole(model.rate, model.channels, model.length);
  synthesize(model, synthesis::collect_into(whole), options);
  return whole;
}

}  // namespace partita
