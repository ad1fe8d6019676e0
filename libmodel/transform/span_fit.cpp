#include "libmodel/transform/span_fit.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "libmodel/model/atom_roles.hpp"
#include "libmodel/transform/octave_parts.hpp"

namespace partita::transform {
namespace {

// The first step is long, to reach the errors that few rows can correct. Later steps stop short of
// the minimum, because the neighbours move too.
constexpr float kLongestStep = 1.3F, kSecantDamping = 0.77F;
constexpr float kLargestAtomChange = 0.6F;  // of its amplitude: the gradient holds no further
// The effective half-width of a knot or an atom, as a share of its whole length.
constexpr double kFootprint = 0.38;

/// Bins from an atom's frequency, and its share of energy there: the main lobe and the first side
/// lobes, which matter beside a band that is 30 dB weaker.
constexpr std::array<float, 5> kLobeBins{0, -1, 1, -2.4F, 2.4F};
constexpr std::array<float, 5> kLobeShares{0.6F, 0.2F, 0.2F, 0.001F, 0.001F};

float magnitude_of(dsp::Complex z) { return static_cast<float>(std::sqrt(dsp::power<double>(z))); }

}  // namespace

dsp::Complex SecantSteps::step_of(std::size_t variable, dsp::Complex gradient, float longest) {
  const dsp::Complex last = steps_[variable];
  const dsp::Complex fall = std::exchange(gradients_[variable], gradient) - gradient;
  const float curvature = (fall * std::conj(last)).real() / (dsp::power(last) + 1e-37F);
  const dsp::Complex step = gradient / std::max(1 / kLongestStep, curvature / kSecantDamping);
  const float size = magnitude_of(step);
  if (!std::isfinite(size)) return 0;
  return size > longest ? step * (longest / size) : step;
}

std::span<const dsp::Complex> SecantSteps::next(std::size_t first,
                                                std::span<const dsp::Complex> pulls,
                                                std::span<const float> amplitudes,
                                                std::span<const Sensitivity> sensitivities) {
  const auto steps = std::span(steps_).subspan(first, pulls.size());
  dsp::Complex sum;
  float total = 1e-37F;
  for (std::size_t c = 0; c < pulls.size(); ++c) {
    const float scale = amplitudes[c] * sensitivities[c].curvature;
    steps[c] = scale > 0 ? step_of(first + c, pulls[c] / scale, sensitivities[c].limit) : 0;
    sum += amplitudes[c] * scale * steps[c];
    total += amplitudes[c] * scale;
  }
  const dsp::Complex mean = std::isfinite(dsp::power(sum / total)) ? sum / total : 0;
  for (dsp::Complex& step : steps) step = {std::midpoint(step.real(), mean.real()), mean.imag()};
  return steps;
}

SpanFit::SpanFit(Rows& model, dsp::Octaves fixed, std::span<BandErrors> errors, bool keeps_attacks)
    : model_(model),
      errors_(errors),
      keeps_attacks_(keeps_attacks),
      sound_(std::move(fixed)),
      whole_(sound_),
      descent_(sound_),
      knot_steps_(model.partials.knots.amplitude.size()),
      atom_steps_(model.atoms.amplitude.size()) {
  add_atoms(model_, sound_);
  for (std::size_t at = 0; at < model.atoms.amplitude.size(); ++at)
    atoms_.push_back(std::polar(model.atoms.amplitude[at], model.atoms.phase[at]));
}

void SpanFit::step(bool last) {
  whole_ = sound_;
  add_partials(model_, whole_);
  whole_.merge();
  descent_.clear();
  for (BandErrors& errors : errors_) errors.measure(whole_, descent_);
  descent_.merge();
  if (by_knot_.empty() && by_atom_.empty()) measure_sensitivities();
  move_knots();
  move_atoms(last);
}

void SpanFit::measure_sensitivities() {
  const auto add = [this](double time, double length, std::size_t channel,
                          std::span<const float> hz, std::span<Sensitivity> sums) {
    for (const BandErrors& errors : errors_)
      errors.add_sensitivities(time, kFootprint * length, channel, hz, sums);
  };
  const Knots& knots = model_.partials.knots;
  const auto& offsets = model_.partials.offsets;
  for (std::size_t p = 0; p + 1 < offsets.size(); ++p) {
    for (std::size_t k = offsets[p]; k < offsets[p + 1]; ++k) {
      const double before = knots.time[k] - knots.time[k > offsets[p] ? k - 1 : k];
      const double after = knots.time[k + 1 < offsets[p + 1] ? k + 1 : k] - knots.time[k];
      // A lopsided knot is a corner. To match its click, it would spoil the tone on its long side.
      const double evenness =
          before * after > 0 ? 2 * std::min(before, after) / (before + after) : 1;
      // The limit keeps bands that a clean tone only leaks into from moving it.
      for (std::size_t c = 0; c < model_.channels; ++c) {
        Sensitivity& own = by_knot_.emplace_back();
        add(knots.time[k], before + after, c, {&knots.frequency[k], 1}, {&own, 1});
        own.limit *= static_cast<float>(dsp::square(evenness));
      }
    }
  }
  const Atoms& atoms = model_.atoms;
  by_atom_.assign(atoms_.size(), {0, kLargestAtomChange});
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    if (atoms.frequency[i] == 0 || 2 * atoms.frequency[i] >= sound_.rate(0) ||
        (keeps_attacks_ && attack_under(model_, i) != nullptr))
      continue;
    std::array<float, kLobeBins.size()> hz{};
    for (std::size_t n = 0; n < hz.size(); ++n)
      hz[n] = atoms.frequency[i] + kLobeBins[n] / atoms.duration[i];
    for (std::size_t c = 0; c < model_.channels; ++c) {
      std::array<Sensitivity, kLobeBins.size()> lobes;
      add(atoms.time[i], atoms.duration[i], c, hz, lobes);
      for (std::size_t n = 0; n < hz.size(); ++n)
        by_atom_[i * model_.channels + c].curvature += kLobeShares[n] * lobes[n].curvature;
    }
  }
}

// A knot's phase moves the beats of close partials to where the source has them.
void SpanFit::move_knots() {
  Knots& knots = model_.partials.knots;
  const std::size_t channels = model_.channels;
  const std::vector<dsp::Complex> pulls = project_on_knots(model_, descent_);
  for (std::size_t at = 0; at < pulls.size();) {
    for (const dsp::Complex step :
         knot_steps_.next(at, {&pulls[at], channels}, {&knots.amplitude[at], channels},
                          {&by_knot_[at], channels})) {
      knots.amplitude[at] *= std::exp(step.real());
      if (step.imag() != 0) knots.phase[at] = dsp::wrap(knots.phase[at] + step.imag());
      ++at;
    }
  }
}

void SpanFit::move_atoms(bool last) {
  Atoms& atoms = model_.atoms;
  const std::size_t channels = model_.channels;
  dsp::GaborWave wave;
  std::vector<dsp::Complex> pulls(channels);
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    const std::size_t first = i * channels;
    const auto sensitivities = std::span(by_atom_).subspan(first, channels);
    if (!(std::ranges::max(sensitivities, {}, &Sensitivity::curvature).curvature > 0)) continue;
    const auto [octave, shape] = place_atom(atoms, i, sound_, wave);
    for (std::size_t c = 0, at = first; c < channels; ++c, ++at) {
      pulls[c] = shape.projection(wave.correlate(descent_[octave].audio[c])) *
                 (std::conj(atoms_[at]) / (atoms.amplitude[at] + 1e-37F));
    }
    const auto steps =
        atom_steps_.next(first, pulls, {&atoms.amplitude[first], channels}, sensitivities);
    for (std::size_t c = 0, at = first; c < channels; ++c, ++at) {
      const dsp::Complex step = atoms_[at] * steps[c];
      atoms_[at] += step;
      atoms.amplitude[at] = magnitude_of(atoms_[at]);
      if (last) {
        atoms.phase[at] = std::arg(atoms_[at]);
      } else {
        wave.add_to(sound_[octave].audio[c], step);
      }
    }
  }
}

}  // namespace partita::transform
