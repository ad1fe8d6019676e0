#include "libmodel/transform/folding.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/clarity.hpp"

namespace partita::transform {
namespace {

// The SNRs at which a partial's beats with its fitting error are weaker than the vocoder's
// artefacts.
constexpr double kClearPassageDb = 26;
constexpr double kClearPartialDb = 30;
constexpr double kMostBelowPassageDb = 16;  // the cleaner a passage, the less it masks a beat

/// A partial and its fitting error in the residual would get different phase offsets, and beat. So
/// it is rendered from its knots only where that error is small, or where the vocoder could not
/// resolve it from another.
bool better_as_partial(const Clarity& clarity) {
  return (clarity.passage_db >= kClearPassageDb &&
          clarity.own_db >= std::min(clarity.passage_db - kMostBelowPassageDb, kClearPartialDb)) ||
         (clarity.own_db >= kClearPartialDb && clarity.crowded > 0.5);
}

/// `clean` says for each partial whether it stays out of the residual.
ModelSource including_layers(const ModelSource& model, std::vector<bool> clean) {
  const auto mark = [is_clean = std::make_shared<const std::vector<bool>>(std::move(clean))](
                        Partials& partials, const auto& row_of) {
    partials.in_residual.resize(partials.size());
    for (std::size_t p = 0; p < partials.size(); ++p)
      partials.in_residual[p] = (*is_clean)[row_of(p)] ? kNone : 1;
  };
  ModelSource view = model;
  view.head.residual = {.includes_layers = true};
  view.between = [&model, mark](double start, double end, ModelSource::Reach reach) {
    ModelSpan span = model.between(start, end, reach);
    mark(span.model.partials, [&](std::size_t p) { return span.rows[RowKind::kPartial][p]; });
    return span;
  };
  view.scan = [&model, mark](RowKind kind, const RowSink& sink) {
    std::size_t done = 0;
    model.scan(kind, [&](Rows rows) {
      mark(rows.partials, [&](std::size_t p) { return done + p; });
      done += rows.partials.size();
      sink(rows);
    });
  };
  view.residual.read = [&model, marked = view](std::size_t first, std::size_t count) {
    const auto at = static_cast<std::int64_t>(first);
    Audio samples = model.residual.read(first, count);
    const ModelSpan span = synthesis::included_rows(synthesis::span_under(marked, at, count));
    synthesis::mix_into(samples, synthesis::renderer_of(span, {.noise = false}), 1, at);
    return samples;
  };
  return view;
}

/// Which partials are better rendered from their knots. A row that continues another gets the same
/// answer, or there would be a click between them.
std::vector<bool> clean_partials(const ModelSource& model, const Progress& progress) {
  std::vector<bool> clean(model.counts[RowKind::kPartial]);
  const std::vector<Continuation> joints = measure_clarity(
      model, [&](std::size_t row, const Clarity& found) { clean[row] = better_as_partial(found); },
      progress);
  for (const auto [earlier, later] : joints) clean[later] = clean[earlier];
  return clean;
}

}  // namespace

ModelSource with_layers_in_residual(const ModelSource& model, const Progress& progress) {
  std::vector<bool> clean(model.counts[RowKind::kPartial], true);
  // A partial that goes into the residual lowers the SNR of its neighbours.
  constexpr int kPasses = 2;
  for (int pass = 0; pass < kPasses && std::ranges::count(clean, true) > 0; ++pass) {
    const std::vector<bool> found =
        clean_partials(including_layers(model, clean),
                       progress_between(progress, 1.0 * pass / kPasses, (pass + 1.0) / kPasses));
    if (std::exchange(clean, found) == found) break;
  }
  return including_layers(model, std::move(clean));
}

}  // namespace partita::transform
