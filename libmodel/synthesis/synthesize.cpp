// Adds the chosen layers together, block by block.
#include <algorithm>
#include <array>

#include <partita/error.hpp>
#include <partita/synthesis.hpp>

#include "libmodel/dsp/pipeline.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/synthesis/loop_seams.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita {
namespace {

/// Whether a line of the provenance moves tones in time or pitch.
bool is_warp(const std::string& transform) {
  constexpr std::array kEdits{" --shift ",  " --steps ",   " --frequency-shift ", " --tune ",
                              " --drift ",  " --vibrato ", " --contour ",         " --length ",
                              " --freeze ", " --quantize "};
  return !transform.starts_with("edit") || std::ranges::any_of(kEdits, [&](const char* flag) {
    return transform.find(flag) != std::string::npos;
  });
}

/// A stretch or a transposition leaves a loop's two ends in other phases. Layers that are rendered
/// apart must still add up, so they stay as they are.
bool has_torn_loops(const ModelHeader& head, const Layers& layers) {
  return layers.transients && layers.partials && layers.atoms && layers.noise && layers.residual &&
         std::ranges::any_of(head.provenance.transforms, is_warp);
}

}  // namespace

void synthesize(const ModelSource& model, std::size_t first, std::size_t count,
                const BlockSink& sink, const SynthesisOptions& options) {
  using namespace synthesis;
  const ModelHeader& head = model.head;
  if (first > head.length || count > head.length - first)
    throw UsageError("the samples to render do not all lie within the model");
  Layers layers = options.layers;
  const bool with_residual = head.residual && layers.residual;
  if (with_residual) layers.noise = false;

  const BlockSink out = count == head.length && has_torn_loops(head, options.layers)
                            ? closing_loops(head.metadata.loops, head.rate, count, sink)
                            : sink;
  std::size_t done = 0;
  const auto deliver = [&](const Audio& block) {
    out(block);
    done += block.length();
    if (options.progress) options.progress(static_cast<double>(done) / static_cast<double>(count));
  };
  const bool all_waveforms = layers.transients && layers.partials && layers.atoms;
  const bool any_waveforms = layers.transients || layers.partials || layers.atoms;
  if (includes_layers(head) && (with_residual ? !all_waveforms : any_waveforms)) {
    // Fitted to the whole sound, so that the layers add up to it.
    return render_settled(model, first, count, [&](const ModelSpan& span, Audio block) {
      if (!with_residual) block = Audio(head.rate, head.channels, block.length());
      mix_into(block, renderer_of(span, layers), 1, static_cast<std::int64_t>(first + done));
      deliver(block);
    });
  }
  if (with_residual && !head.residual->warp.is_identity()) {
    return render_residual(model, first, count, [&](Audio block) {
      const auto at = static_cast<std::int64_t>(first + done);
      mix_into(block, renderer_of(span_beside_residual(model, at, block.length()), layers), 1, at);
      deliver(block);
    });
  }

  // One block is read and one is written while others are rendered.
  constexpr std::size_t kValuesAtOnce = 1 << 18;
  constexpr std::size_t kSecondsAtOnce = 8;  // bounds the rows of a block at a low rate
  const std::size_t length =
      std::max(std::min(kValuesAtOnce / head.channels, kSecondsAtOnce * head.rate), kMixingBlock);
  struct Job {
    std::int64_t first = 0;
    ModelSpan span;
    Audio block;
  };
  std::array<Job, dsp::kPipelineSlots> jobs;
  dsp::run_pipeline((count + length - 1) / length,
                    [&](std::size_t n) {
                      Job& job = jobs[n % jobs.size()];
                      const std::size_t size = std::min(length, count - n * length);
                      job.first = static_cast<std::int64_t>(first + n * length);
                      job.span = (with_residual ? span_beside_residual : span_under)(
                          model, job.first, size);
                      job.block = with_residual ? model.residual.slice(job.first, size)
                                                : Audio(head.rate, head.channels, size);
                    },
                    [&](std::size_t n) {
                      Job& job = jobs[n % jobs.size()];
                      mix_into(job.block, renderer_of(job.span, layers), 1, job.first);
                    },
                    [&](std::size_t n) { deliver(jobs[n % jobs.size()].block); });
}

void synthesize(const ModelSource& model, const BlockSink& sink, const SynthesisOptions& options) {
  synthesize(model, 0, model.head.length, sink, options);
}

void synthesize(const Model& model, const BlockSink& sink, const SynthesisOptions& options) {
  synthesize(source_of(model), sink, options);
}

Audio synthesize(const Model& model, const SynthesisOptions& options) {
  limits::check_sound(model.rate, model.channels, model.length);
  Audio whole(model.rate, model.channels, model.length);
  synthesize(model, synthesis::collect_into(whole), options);
  return whole;
}

}  // namespace partita
