// What a layer adds up to.
#include <algorithm>
#include <cmath>

#include "libmodel/dsp/math.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

/// Each frame holds from halfway after the one before to halfway before the next.
LayerSummary summarise_noise(const ModelSource& model) {
  const double seconds = model.head.seconds();
  LayerSummary sum;
  double from = 0, last_time = 0, last_power = 0;
  model.scan(RowKind::kNoiseFrame, [&](const Rows& rows) {
    sum.numbers += layer_numbers(rows, Layer::kNoise);
    for (std::size_t n = 0; n < rows.noise.size(); ++n, ++sum.count) {
      const double time = rows.noise.time[n];
      const double to = sum.count == 0 ? 0 : std::clamp((last_time + time) / 2, 0.0, seconds);
      sum.energy += last_power * (to - from);
      from = to;
      last_time = time;
      last_power = dsp::square(row_amplitude(rows.noise.gain, n, rows.channels));
    }
  });
  sum.energy += last_power * (seconds - from);
  return sum;
}

LayerSummary summarise_residual(const ModelSource& model) {
  LayerSummary sum{model.residual.length, model.residual.length * model.head.channels};
  copy_residual(model.residual, [&](const Rows& rows) {
    for (std::size_t c = 0; c < rows.channels; ++c) {
      for (const float sample : rows.residual->samples[c])
        sum.energy += dsp::square<double>(sample);
    }
  });
  // A stretch keeps the power, so the energy follows the model's length.
  if (sum.numbers > 0) sum.energy *= model.head.seconds() / static_cast<double>(sum.numbers);
  if (!model.head.residual || !model.head.residual->includes_layers) return sum;
  // Less the rows that it includes, which count under their own layers.
  sum.energy -=
      summarise(model, Layer::kTransients).energy + summarise(model, Layer::kAtoms).energy;
  model.scan(RowKind::kPartial, [&](const Rows& rows) {
    for (std::size_t p = 0; p < rows.partials.in_residual.size(); ++p)
      sum.energy -= rows.partials.in_residual[p] > 0 ? partial_component(rows, p).energy : 0;
  });
  sum.energy = std::max(sum.energy, 0.0);
  return sum;
}

/// The energy of a part that lies within the model's `seconds`, which a crop leaves whole.
/// `power` is its squared envelope at a time, in any unit.
double energy_within(const Component& part, double seconds, const auto& power) {
  if (part.start >= 0 && part.end <= seconds) return part.energy;
  const auto integral = [&power](double from, double to) {
    constexpr int kSteps = 128;
    double sum = 0;
    for (int n = 0; n < kSteps && from < to; ++n)
      sum += power(std::lerp(from, to, (n + 0.5) / kSteps));
    return sum * (to - from);
  };
  const double whole = integral(part.start, part.end);
  const double inside = integral(std::max(part.start, 0.0), std::min(part.end, seconds));
  return whole > 0 ? part.energy * inside / whole : 0;
}

double atom_energy(const Component& atom, double seconds) {
  return energy_within(atom, seconds, [&atom](double time) {
    return std::pow(std::sin(dsp::kTau / 2 * (time - atom.start) / (atom.end - atom.start)), 4);
  });
}

double transient_energy(const Transient& transient, double seconds) {
  return energy_within(transient_component(transient), seconds, [&transient](double time) {
    const double since = time - transient.time;
    const double attack = transient.attack;
    const double rise = attack > 0 ? attack * std::log(since / attack) : 0;
    return std::exp(2 * (rise + attack - since) / transient.decay);
  });
}

}  // namespace

LayerSummary summarise(const ModelSource& model, Layer layer) {
  if (layer == Layer::kNoise) return summarise_noise(model);
  if (layer == Layer::kResidual) return summarise_residual(model);
  const RowKind kind = layer == Layer::kPartials ? RowKind::kPartial
                       : layer == Layer::kAtoms  ? RowKind::kAtom
                                                 : RowKind::kTransient;
  LayerSummary sum;
  model.scan(kind, [&](const Rows& rows) {
    // The offsets of two runs of partials share a value.
    sum.numbers +=
        layer_numbers(rows, layer) - (layer == Layer::kPartials && sum.count > 0 ? 1 : 0);
    sum.count += row_count(rows, kind);
    sum.points += rows.partials.knots.size();
    for (std::size_t n = 0; n < rows.partials.size(); ++n)
      sum.energy += partial_component(rows, n).energy;
    for (std::size_t n = 0; n < rows.atoms.size(); ++n)
      sum.energy += atom_energy(atom_component(rows, n), model.head.seconds());
    for (const Transient& transient : rows.transients) {
      sum.points += transient.frequency.size();
      sum.energy += transient_energy(transient, model.head.seconds());
    }
  });
  return sum;
}

double layer_energy(const Model& model, Layer layer) {
  return summarise(source_of(model), layer).energy;
}

}  // namespace partita
