// Two models at once.
#include <algorithm>

#include "libmodel/edit/steps.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::edit {
namespace {

/// What `model` adds to a mixture that has a residual: its own, or else its noise, rendered.
Audio remainder(Model& model) {
  settle_residual(model);
  if (model.residual) return std::move(model.residual->samples);
  return synthesize(model, {.layers = {false, false, false, true, false}, .progress = {}});
}

bool has_remainder(const Model& model) { return model.residual || !model.noise.empty(); }

}  // namespace

Model mix(Model a, Model b) {
  validate(a);
  validate(b);
  if (has_current_notes(a) || has_current_notes(b)) {
    a = with_notes(std::move(a));
    b = with_notes(std::move(b));
  }
  number_after(a, b);
  return superpose(std::move(a), std::move(b));
}

Model superpose(Model a, Model b) {
  const bool has_notes = has_current_notes(a) && has_current_notes(b);
  const double seconds = std::max(a.seconds(), b.seconds());
  a = cut(std::move(a), 0, seconds, synthesis::render_residual);
  b = cut(std::move(b), 0, seconds, synthesis::render_residual);
  // A residual that includes its own layers would silence those of the other model.
  for (Model* model : {&a, &b}) {
    if (synthesis::includes_layers(*model)) settle_residual(*model);
  }
  conform(a, b);
  b.length = a.length;

  if (b.residual && !has_remainder(a)) {
    settle_residual(b);  // its rendering depends on its own onsets and parameters
    a.residual = std::move(b.residual);
  } else if ((a.residual || b.residual) && has_remainder(b)) {
    Audio sum = remainder(a);
    sum.add(remainder(b));
    a.residual = Residual{std::move(sum), {}};
  }
  if (a.noise.empty()) {
    if (!b.noise.empty()) a.noise = std::move(b.noise);
  } else if (!b.noise.empty()) {
    a.noise = blend_noise(a, b, always([](double, double x, double y) { return x + y; }));
  }
  add_events(a, b);
  mark_notes(a, has_notes);
  return a;
}

}  // namespace partita::edit
