#include "libmodel/stretch/model_method.hpp"

#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/stretch/gaps.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/sliding.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"

namespace partita {
namespace {

constexpr double kPartialsDone = 0.6;  // the analysis's share of the time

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

/// The partials that are not in the residual, warped, and without references to other rows.
ModelHeader warp_partials_alone(const ModelSource& model, const vocoder::Job& job,
                                const RowSink& sink) {
  ModelHeader head{model.head, model.head.noise};
  head.length = job.length;
  const auto forward = [&](const Rows& rows) {
    Rows partials = blank_like(head);
    for (std::size_t p = 0; p < rows.partials.size(); ++p) {
      if (tags_of(rows.partials, p).in_residual == kNone)
        append_rows(partials, rows, RowKind::kPartial, p, p + 1);
    }
    partials.partials.voice = partials.partials.onset = {};
    sink(partials);
  };
  transform::warp_layers(model, vocoder::with_rounded_steps(job.warp), job.length, 0, forward, {});
  return head;
}

}  // namespace

void stretch_by_model(const AudioSource& source, vocoder::Job job, AnalysisOptions analysis,
                      const std::function<ModelSource(const ModelProducer&)>& spool,
                      const BlockSink& sink) {
  const auto keep = [&spool](const ModelProducer& produce) {
    return spool ? spool(produce) : source_of(collect(produce));
  };
  const Progress progress = job.progress;
  analysis.progress = progress_between(progress, 0, kPartialsDone);
  const ModelSource found =
      keep([&](const RowSink& rows) { return analyze_into(source, rows, analysis); });
  // The vocoder must hold the same attacks as the partials do.
  found.scan(RowKind::kOnset, [&job](const Rows& rows) {
    job.onsets.insert(job.onsets.end(), rows.onsets.begin(), rows.onsets.end());
  });

  const ModelSource whole = with_residual(found, source);
  const ModelSource folded = transform::with_layers_in_residual(whole, {});
  const ModelSource moved =
      keep([&](const RowSink& rows) { return warp_partials_alone(folded, job, rows); });
  job.progress = progress_between(progress, kPartialsDone, 1);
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

}  // namespace partita
