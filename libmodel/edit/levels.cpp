#include "libmodel/edit/levels.hpp"

#include <algorithm>
#include <cmath>

#include <partita/synthesis.hpp>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/edit/steps.hpp"

namespace partita::edit {
namespace {

constexpr std::size_t kStepSamples = 64;

}  // namespace

PowerCurve::PowerCurve(const Model& model) : step_(1.0 * kStepSamples / model.rate) {
  energy_.resize(model.length / kStepSamples + 2);
  std::size_t first = 0;
  synthesize(model, [&](const Audio& block) {
    for (std::size_t c = 0; c < block.channels(); ++c) {
      for (std::size_t n = 0; n < block.length(); ++n)
        energy_[(first + n) / kStepSamples + 1] += dsp::square<double>(block[c][n]);
    }
    first += block.length();
  });
  for (std::size_t n = 1; n < energy_.size(); ++n)
    energy_[n] = energy_[n - 1] + energy_[n] / model.rate / model.channels;
}

double PowerCurve::between(double from, double to) const {
  return to > from ? std::max(energy_until(to) - energy_until(from), 0.0) / (to - from) : 0;
}

double PowerCurve::energy_until(double time) const { return dsp::linear_at(energy_, time / step_); }

Partials scaled_partials(const Model& model, double seconds,
                         const std::function<double(double, double)>& gain) {
  Partials partials;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    Partial partial = model.partials.at(p);
    static_cast<Knots&>(partial) = with_pieces_under(partial, seconds);
    for (std::size_t k = 0; k < partial.size(); ++k)
      scale_row(partial.amplitude, k, model.channels, gain(partial.time[k], partial.frequency[k]));
    partials.push_back(partial);
  }
  return partials;
}

void follow_power(Model& model, const std::function<double(double, double)>& wanted) {
  constexpr double kHop = 0.04;       // s
  constexpr std::size_t kSmooth = 4;  // hops to each side, under a triangle
  constexpr double kMostRaise = 4;    // a blend of sounds with nothing in common is 9 dB down
  const PowerCurve own(model);
  const std::size_t count = static_cast<std::size_t>(model.seconds() / kHop) + 2;
  std::vector<double> gains(count);
  for (std::size_t n = 0; n < count; ++n) {
    double has = 1e-30;
    double wants = 1e-30;
    for (std::size_t m = n - std::min(n, kSmooth); m <= n + kSmooth; ++m) {
      const double weight = kSmooth + 1.0 - std::abs(1.0 * m - n);
      has += weight * own.between((m - 0.5) * kHop, (m + 0.5) * kHop);
      wants += weight * wanted((m - 0.5) * kHop, (m + 0.5) * kHop);
    }
    gains[n] = std::min(std::sqrt(wants / has), kMostRaise);
  }
  const auto gain = [&](double time, double) { return dsp::linear_at(gains, time / kHop); };
  model.partials = scaled_partials(model, 2 * kHop, gain);
  scale_events(model, gain);
  for (std::size_t n = 0; n < model.noise.size(); ++n)
    scale_row(model.noise.gain, n, model.channels, gain(model.noise.time[n], 0));
}

}  // namespace partita::edit
