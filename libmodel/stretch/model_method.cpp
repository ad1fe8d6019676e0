#include "libmodel/stretch/model_method.hpp"

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/limits.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/stretch/clear_passages.hpp"
#include "libmodel/stretch/gaps.hpp"
#include "libmodel/stretch/vocoders.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/sliding.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"

namespace partita {
namespace {

// Where the progress bar stands after the onsets, and after the partials if there are any.
constexpr double kOnsetsDone = 0.1;
constexpr double kPartialsDone = 0.6;

/// Whoever chooses how the layers are found wants them looked for in any sound.
bool tunes_the_layers(const Settings& settings, const Settings& for_vocoder) {
  const auto of_layers = [&](const auto& choice) {
    return !choice.first.starts_with("onsets") && !for_vocoder.values.contains(choice.first);
  };
  return std::ranges::any_of(settings.values, of_layers) ||
         std::ranges::any_of(settings.estimators, of_layers);
}

/// Moves the vocoder's settings from the options' into `job`, and returns the analysis's.
AnalysisOptions divide_settings(const StretchOptions& options, vocoder::Job& job) {
  using namespace analysis;
  AnalysisOptions analysis;
  analysis.registry = options.registry;
  analysis.settings.set(kRoundingBits, kAllBits);
  analysis.settings.override_with(options.settings);
  // Atoms would be folded straight back into the residual, and noise is not rendered beside one.
  analysis.settings.set(kAtomsEnabled, 0).set(kNoiseEnabled, 0);
  job.settings.log = options.settings.log;
  for (const ParameterSpec& spec : vocoder::method_parameters()) {
    const auto chosen = analysis.settings.values.extract(std::string(spec.name));
    if (chosen) job.settings.values[chosen.key()] = chosen.mapped();
  }
  return analysis;
}

/// `found`, with what it leaves of `source` as its residual. Both must outlive the view.
ModelSource with_residual(const ModelSource& found, const AudioSource& source) {
  ModelSource view = found;
  view.head.residual.emplace();
  view.residual = source;
  view.residual.read = [&found, &source](std::size_t first, std::size_t count) {
    const auto at = static_cast<std::int64_t>(first);
    Audio samples = source.slice(at, count);
    const ModelSpan span = synthesis::span_under(found, at, count);
    synthesis::mix_into(samples, synthesis::renderer_of(span, {.noise = false}), -1, at);
    return samples;
  };
  return view;
}

/// The partials of `model` under `warp`, which then refer to no voice or onset.
ModelHeader warp_partials_alone(const ModelSource& model, const vocoder::Job& job,
                                const RowSink& sink) {
  ModelHeader head{model.head, model.head.noise};
  head.length = job.length;
  const auto forward = [&](const Rows& rows) {
    Rows partials = blank_like(head);
    partials.partials = rows.partials;
    partials.partials.voice = partials.partials.onset = {};
    sink(partials);
  };
  transform::warp_layers(model, vocoder::with_rounded_steps(job.warp), job.length, 0, forward, {});
  return head;
}

void stretch_with_partials(const AudioSource& source, std::span<const Passage> passages,
                           AnalysisOptions analysis, vocoder::Job job,
                           const StretchOptions& options, const BlockSink& sink) {
  const auto keep = [&options](const ModelProducer& produce) {
    return options.keep ? options.keep(produce) : source_of(collect(produce));
  };
  analysis.progress = progress_between(options.progress, kOnsetsDone, kPartialsDone);
  const ModelSource found = keep(
      [&](const RowSink& rows) { return analyze_into(only(passages, source), rows, analysis); });
  // The vocoder must hold the same attacks as the partials do.
  std::erase_if(job.onsets, [&](const Onset& onset) {
    return lies_in(passages, dsp::to_samples(onset.time, source.rate));
  });
  found.scan(RowKind::kOnset, [&job](const Rows& rows) {
    job.onsets.insert(job.onsets.end(), rows.onsets.begin(), rows.onsets.end());
  });
  std::ranges::stable_sort(job.onsets, {}, &Onset::time);

  const ModelSource whole = with_residual(found, source);
  const ModelSource folded = transform::folded_into_residual(whole, {});
  const ModelSource moved =
      keep([&](const RowSink& rows) { return warp_partials_alone(folded, job, rows); });
  job.progress = progress_between(options.progress, kPartialsDone, 1);
  if (moved.counts[RowKind::kPartial] == 0) return vocoder::vocode(source, job, sink);

  const BlockSink gated = keeping_gaps(source, job.warp, sink);
  std::int64_t done = 0;
  vocoder::vocode(folded.residual, job, [&](Audio block) {
    const ModelSpan span = synthesis::span_under(moved, done, block.length());
    synthesis::mix_into(block, synthesis::renderer_of(span, {.noise = false}), 1, done);
    done += static_cast<std::int64_t>(block.length());
    gated(block);
  });
}

}  // namespace

void stretch_by_model(const AudioSource& source, const Warp& warp, const BlockSink& sink,
                      const StretchOptions& options) {
  vocoder::Job job;
  job.warp = warp;
  job.length = mapped_length(source.length, source.rate, warp.time);
  limits::check_sound(source.rate, source.channels, job.length);
  job.progress = options.progress;
  if (warp.is_identity()) return vocoder::vocode(source, job, sink);

  AnalysisOptions analysis = divide_settings(options, job);
  if (tunes_the_layers(options.settings, job.settings)) {
    const Passage all{0, static_cast<dsp::Sample>(source.length)};
    return stretch_with_partials(source, {&all, 1}, analysis, job, options, sink);
  }
  analysis.progress = progress_between(options.progress, 0, kOnsetsDone);
  if (analysis.settings.on(analysis::kOnsetsEnabled)) job.onsets = find_onsets_in(source, analysis);
  const std::vector<Passage> passages = clear_passages(source);
  job.progress = progress_between(options.progress, kOnsetsDone, 1);
  if (passages.empty()) return vocoder::vocode(source, job, sink);
  // Lines that are tracked one by one fit steady notes more closely than a voice's harmonics do.
  analysis.settings.set(analysis::kVoices, 0);
  stretch_with_partials(source, passages, analysis, job, options, sink);
}

}  // namespace partita
