#include "libmodel/transform/folding.hpp"

#include <algorithm>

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

/// Returns whether it folded any.
bool fold_partials(Model& model, Audio& residual) {
  const std::vector<Clarity> clarities = measure_clarity(model);
  Partials kept;
  Partials folded;
  for (std::size_t p = 0; p < clarities.size(); ++p) {
    (better_as_partial(clarities[p]) ? kept : folded).push_back(model.partials.at(p));
  }
  const bool any = !folded.empty();
  model.partials = std::move(folded);
  synthesis::mix_into(residual, synthesis::partial_renderer(model));
  model.partials = std::move(kept);
  return any;
}

}  // namespace

void fold_into_residual(Model& model) {
  if (!model.residual) return;
  Audio& residual = model.residual->samples;
  synthesis::mix_into(residual, synthesis::renderer_of(model, {.partials = false, .noise = false}));
  model.transients = {};
  model.atoms = {};
  // What is folded becomes residual, and may spoil a neighbour in its turn.
  if (model.partials.empty()) return;
  if (fold_partials(model, residual) && !model.partials.empty()) fold_partials(model, residual);
}

}  // namespace partita::transform
