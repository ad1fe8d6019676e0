#include "libmodel/model/components.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita {
namespace {

/// The mean square of an amplitude that runs from `a` to `b` as between two knots.
double mean_square_between(double a, double b) {
  if (a == 0 || b == 0) return (a * a + b * b) / 3;
  if (a < 2 * b && b < 2 * a) return (a * a + 4 * a * b + b * b) / 6;
  return (a * a - b * b) / (2 * std::log(a / b));
}

}  // namespace

std::string_view name_of(Layer layer) {
  constexpr std::array<std::string_view, kLayers.size()> kNames{"transients", "partials", "atoms",
                                                                "noise", "residual"};
  return kNames[static_cast<std::size_t>(layer)];
}

double row_amplitude(std::span<const float> column, std::size_t row, std::size_t channels) {
  double sum = 0;
  for (const float value : column.subspan(row * channels, channels))
    sum += dsp::square<double>(value);
  return std::sqrt(sum / static_cast<double>(channels));
}

Component partial_component(const Rows& model, std::size_t index) {
  const Knots& knots = model.partials.knots;
  const std::size_t first = model.partials.offsets[index];
  const std::size_t last = model.partials.offsets[index + 1] - 1;
  double before = row_amplitude(knots.amplitude, first, model.channels);
  Component whole{knots.time[first], knots.time[last], 0, before, 0};
  for (std::size_t k = first; k < last; ++k) {
    const double after = row_amplitude(knots.amplitude, k + 1, model.channels);
    const double energy =
        mean_square_between(before, after) * (knots.time[k + 1] - knots.time[k]) / 2;
    whole.energy += energy;
    whole.hz += energy * (static_cast<double>(knots.frequency[k]) + knots.frequency[k + 1]) / 2;
    whole.peak = std::max(whole.peak, after);
    before = after;
  }
  whole.hz = whole.energy > 0 ? whole.hz / whole.energy : knots.frequency[first];
  return whole;
}

Component atom_component(const Rows& model, std::size_t index) {
  const Atoms& atoms = model.atoms;
  const double peak = row_amplitude(atoms.amplitude, index, model.channels);
  const double duration = atoms.duration[index];
  return {atoms.time[index] - duration / 2, atoms.time[index] + duration / 2,
          atoms.frequency[index], peak, peak * peak * duration * 3 / 16};
}

Component sinusoid_component(const Transient& transient, std::size_t index) {
  const std::size_t channels = transient.amplitude.size() / transient.frequency.size();
  const double peak = row_amplitude(transient.amplitude, index, channels);
  const double attack = transient.attack;
  const double decay = transient.decay;
  // With k = 2 attack / decay, the squared envelope is t^k exp(-2 t / decay), scaled to a peak
  // of 1.
  const double k = std::max(2 * attack / decay, 1e-9);
  int sign = 0;  // plain lgamma writes to a global
  const double gamma =
      k < 100 ? std::exp(lgamma_r(k + 1, &sign) + k - k * std::log(k)) : std::sqrt(dsp::kTau * k);
  const double area = gamma * decay / 2;
  return {transient.time, transient.time + attack + 3.5 * decay + 2.6 * std::sqrt(attack * decay),
          transient.frequency[index], peak, peak * peak * area / 2};
}

Component transient_component(const Transient& transient) {
  Component whole{transient.time, transient.time};
  for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
    const Component part = sinusoid_component(transient, s);
    whole.end = part.end;
    whole.hz += part.energy * part.hz;
    whole.peak = std::max(whole.peak, part.peak);
    whole.energy += part.energy;
  }
  if (whole.energy > 0) whole.hz /= whole.energy;
  return whole;
}

std::vector<Component> components(const Model& model, Layer layer) {
  validate(model);
  if (layer == Layer::kNoise || layer == Layer::kResidual) return {};
  constexpr std::size_t kPerTask = 4096;
  std::vector<Component> all(layer_count(model, layer));
  dsp::parallel_for((all.size() + kPerTask - 1) / kPerTask, [&](std::size_t task) {
    for (std::size_t n = task * kPerTask; n < std::min((task + 1) * kPerTask, all.size()); ++n) {
      all[n] = layer == Layer::kPartials ? partial_component(model, n)
               : layer == Layer::kAtoms  ? atom_component(model, n)
                                         : transient_component(model.transients[n]);
    }
  });
  return all;
}

std::size_t layer_count(const Rows& model, Layer layer) {
  const std::array counts{model.transients.size(), model.partials.size(), model.atoms.size(),
                          model.noise.size(),
                          model.residual ? model.residual->samples.length() : 0};
  return counts[static_cast<std::size_t>(layer)];
}

std::size_t layer_numbers(const Rows& model, Layer layer) {
  const std::size_t count = layer_count(model, layer);
  if (count == 0) return 0;
  if (layer == Layer::kResidual) return count * model.channels;
  if (layer == Layer::kAtoms) return count * numbers::atom(model.channels);
  if (layer == Layer::kNoise) {
    const Noise& noise = model.noise;
    return count * numbers::noise_frame(noise.order, noise.coherence_bands.size(), model.channels);
  }
  if (layer == Layer::kPartials) {
    // `numbers::partial` is a budget, which cannot know what optional columns there will be.
    const auto sizes = [](const auto&... columns) { return (columns.size() + ...); };
    const Partials& partials = model.partials;
    const Knots& knots = partials.knots;
    return sizes(knots.time, knots.frequency, knots.amplitude, knots.phase, knots.bandwidth,
                 knots.rotation, partials.offsets, partials.label, partials.voice,
                 partials.harmonic, partials.onset, partials.in_residual);
  }
  std::size_t sum = 0;
  for (const Transient& transient : model.transients)
    sum += numbers::transient(transient.frequency.size(), model.channels);
  return sum;
}

}  // namespace partita
