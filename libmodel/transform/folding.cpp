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

// How far a partial must stand above the residual for their beats to be less than the vocoder's.
constexpr double kClearPassageDb = 26;
constexpr double kClearPartialDb = 30;
constexpr double kMostBelowPassageDb = 16;  // the clearer a passage, the less it hides a beat

/// A partial and its leftovers in the residual would be rotated apart, and beat. So it is worth
/// rendering only where little is left over, or where the vocoder would confuse it with another.
bool better_as_partial(const Clarity& clarity) {
  return (clarity.passage_db >= kClearPassageDb &&
          clarity.own_db >= std::min(clarity.passage_db - kMostBelowPassageDb, kClearPartialDb)) ||
         (clarity.own_db >= kClearPartialDb && clarity.crowded > 0.5);
}

/// Leaves the partials for which `kept` has the value `wanted`.
void choose_partials(ModelSpan& span, const std::vector<bool>& kept, bool wanted) {
  std::vector<std::size_t>& rows = span.rows[RowKind::kPartial];
  std::vector<std::size_t> places;
  for (std::size_t p = 0; p < rows.size(); ++p) {
    if (kept[rows[p]] == wanted) places.push_back(p);
  }
  Rows chosen;
  append_rows(chosen, span.model, RowKind::kPartial, places);
  span.model.partials = std::move(chosen.partials);
  std::erase_if(rows, [&](std::size_t row) { return kept[row] != wanted; });
}

/// `keeps` says for each partial whether it stays one.
ModelSource folded(const ModelSource& model, std::vector<bool> keeps) {
  const auto kept = std::make_shared<const std::vector<bool>>(std::move(keeps));
  ModelSource view = model;
  view.between = [&model, kept](double start, double end, ModelSource::Reach reach) {
    ModelSpan span = model.between(start, end, reach);
    choose_partials(span, *kept, true);
    span.model.transients = {};
    span.model.atoms = {};
    span.rows[RowKind::kTransient] = span.rows[RowKind::kAtom] = {};
    return span;
  };
  view.residual.read = [&model, kept](std::size_t first, std::size_t count) {
    const auto at = static_cast<std::int64_t>(first);
    Audio samples = model.residual.read(first, count);
    ModelSpan span = synthesis::span_under(model, at, count);
    choose_partials(span, *kept, false);
    synthesis::mix_into(samples, synthesis::renderer_of(span, {.noise = false}), 1, at);
    return samples;
  };
  return view;
}

/// Which partials are worth keeping. A row fares as the one that it continues, or their joint would
/// click.
std::vector<bool> clear_partials(const ModelSource& model, const Progress& progress) {
  std::vector<bool> clear(model.counts[RowKind::kPartial]);
  const std::vector<Continuation> joints = measure_clarity(
      model, [&](std::size_t row, const Clarity& found) { clear[row] = better_as_partial(found); },
      progress);
  for (const auto [earlier, later] : joints) clear[later] = clear[earlier];
  return clear;
}

}  // namespace

ModelSource folded_into_residual(const ModelSource& model, const Progress& progress) {
  std::vector<bool> kept(model.counts[RowKind::kPartial], true);
  // What is folded becomes residual, and may spoil a neighbour in its turn.
  constexpr int kPasses = 2;
  for (int pass = 0; pass < kPasses && std::ranges::count(kept, true) > 0; ++pass) {
    const std::vector<bool> clear =
        clear_partials(folded(model, kept),
                       progress_between(progress, 1.0 * pass / kPasses, (pass + 1.0) / kPasses));
    if (std::exchange(kept, clear) == clear) break;
  }
  return folded(model, std::move(kept));
}

}  // namespace partita::transform
