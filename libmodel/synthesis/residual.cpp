#include "libmodel/synthesis/residual.hpp"

#include <algorithm>

#include "libmodel/vocoder/vocoder.hpp"

namespace partita::synthesis {

void render_residual(const Model& model, const BlockSink& sink) {
  if (!model.residual || model.length == 0) return;
  const Residual& residual = *model.residual;
  if (residual.warp.is_identity()) {
    constexpr std::size_t kSamplesAtOnce = 1 << 18;
    for (std::size_t first = 0; first < model.length; first += kSamplesAtOnce) {
      sink(residual.samples.slice(static_cast<std::int64_t>(first),
                                  std::min(kSamplesAtOnce, model.length - first)));
    }
    return;
  }
  vocoder::Job job;
  job.warp = residual.warp;
  job.length = model.length;
  for (const ParameterSpec& spec : vocoder::parameters()) {
    const auto chosen = model.provenance.parameters.find(std::string(spec.name));
    if (chosen != model.provenance.parameters.end()) job.settings.set(spec, chosen->second);
  }
  check(job.settings, vocoder::parameters());
  std::vector<Onset> onsets = model.onsets;
  for (Onset& onset : onsets) onset.time = residual.warp.time.to_source(onset.time);
  job.onsets = std::move(onsets);
  vocoder::vocode(source_of(residual.samples), job, sink);
}

}  // namespace partita::synthesis
