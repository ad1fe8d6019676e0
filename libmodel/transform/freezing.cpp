#include "libmodel/transform/freezing.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/model/attack_map.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/atoms.hpp"
#include "libmodel/transform/envelopes.hpp"

namespace partita::transform {
namespace {

// Few and wide, since a moment holds few independent values. The frame keeps its detail in each.
constexpr std::size_t kWideBands = 8;
constexpr std::size_t kBandsInWide = kEnvelopeBands / kWideBands;
constexpr double kNoDensity = 1e-20;  // gives a silent frame a shape to raise

using WideBands = std::array<double, kWideBands>;

/// The samples around a moment, short of any onset on either side.
struct Surroundings {
  dsp::Sample first = 0;
  std::size_t count = 0;
};

Surroundings surroundings_of(const Rows& model, double moment) {
  constexpr double kLeastAhead = 0.005;  // s; after an onset, more would read a decay too late
  const auto next = std::ranges::upper_bound(model.onsets, moment, {}, &Onset::time);
  const double from =
      std::max(moment - kHoldSeconds, next == model.onsets.begin() ? 0 : next[-1].time);
  const double to =
      std::min(moment + std::max(moment - from, kLeastAhead),
               next == model.onsets.end() ? model.seconds() : next->time - kHoldBeforeSeconds);
  return {dsp::to_samples(from, model.rate),
          static_cast<std::size_t>(std::max(to - from, 0.0) * model.rate)};
}

/// What does not become noise: the partials, and the atoms and transients that ring on as tones.
Audio tones_at(const Rows& model, double moment, Surroundings around) {
  Rows events = blank_like(model);
  for (std::size_t i = 0; i < model.atoms.size(); ++i) {
    if (std::abs(model.atoms.time[i] - moment) < model.atoms.duration[i] / 2 &&
        (is_offset(model.atoms, i) || attack_under(model, i) == nullptr))
      events.atoms.append(model.atoms, i, i + 1);
  }
  std::ranges::copy_if(model.transients, std::back_inserter(events.transients),
                       [](const Transient& transient) { return transient.decay > kHoldSeconds; });
  Audio sound(model.rate, model.channels, around.count);
  synthesis::waveform_renderer(events)(sound, around.first);
  synthesis::renderer_of(model, {.transients = false, .atoms = false, .noise = false})(
      sound, around.first);
  return sound;
}

/// The power in each band, as its density times its width in Hz.
WideBands measured_powers(const Rows& model, std::span<const float> samples) {
  std::vector<float> window(samples.size());
  for (std::size_t n = 0; n < window.size(); ++n)
    window[n] = static_cast<float>(std::sin(dsp::kPi * (n + 0.5) / window.size()));
  dsp::Framer framer(2 * std::bit_ceil(window.size()));
  const auto bins = framer.spectrum(samples, 0, window);
  const double bin_hz = static_cast<double>(model.rate) / framer.size();
  WideBands powers{};
  for (std::size_t band = 0, k = 0; band < kWideBands; ++band) {
    const double top = envelope_hz(model, (band + 1) * kBandsInWide);
    for (; k < bins.size() && k * bin_hz < top; ++k)
      powers[band] += std::norm(bins[k]) * bin_hz * 2 / window.size();
  }
  return powers;
}

WideBands expected_powers(const Rows& model, std::size_t row, double gain) {
  dsp::WarpedEnvelope envelope(model.noise.warp);
  std::vector<float> densities(kEnvelopeBands);
  read_envelope(envelope, model.noise, row, densities);
  WideBands powers{};
  for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
    powers[b / kBandsInWide] += (gain * gain * densities[b] + kNoDensity) *
                                (envelope_hz(model, b + 1) - envelope_hz(model, b));
  }
  return powers;
}

/// A log ratio of powers, less what is chance in so many independent values: Breiman's garrote, at
/// three standard deviations.
double beyond_chance(double log_ratio, double values) {
  const double chance = 9 / values;
  return log_ratio * log_ratio > chance ? log_ratio - chance / log_ratio : 0;
}

/// From `expected` to `wanted`, which was measured from so many independent `values`. A band alone
/// is too unsure to show a small error that all of them share, so that is found from their sum.
WideBands log_gains(const WideBands& wanted, const WideBands& expected, const WideBands& values) {
  WideBands gains{};
  double measured = 0;
  double fitted = 0;
  double variance = 0;
  for (std::size_t band = 0; band < kWideBands; ++band) {
    gains[band] = beyond_chance(std::log(wanted[band] / expected[band]), values[band]);
    const double power = expected[band] * std::exp(gains[band]);
    measured += wanted[band];
    fitted += power;
    variance += power * power / values[band];
  }
  const double shared = std::log(measured / fitted);
  const double trust = shared * shared / (shared * shared + variance / (fitted * fitted));
  for (double& gain : gains) gain += trust * shared;
  return gains;
}

}  // namespace

void match_held_noise(const WarpContext& context, double moment, std::size_t origin,
                      const Noise& moved, Noise& to) {
  const Rows& model = context.model;
  const Surroundings around = surroundings_of(model, moment);
  if (context.undissolved == nullptr || around.count < 2 * kWideBands) return;
  Audio whole(model.rate, model.channels, around.count);
  synthesis::renderer_of(*context.undissolved, {})(whole, around.first);
  const Audio tones = tones_at(model, moment, around);
  Audio rest = whole;
  rest.add(tones, 0, -1);

  dsp::WarpedEnvelope envelope(to.warp);
  std::vector<float> densities(kEnvelopeBands);
  const double transposition = context.warp.pitch.at(moment);
  for (std::size_t c = 0; c < model.channels; ++c) {
    const std::size_t from = origin * model.channels + c;
    const std::size_t row = (to.size() - 1) * model.channels + c;
    const WideBands expected =
        expected_powers(model, from, moved.gain[from] > 0 ? to.gain[row] / moved.gain[from] : 0);
    const WideBands of_whole = measured_powers(model, whole[c]);
    const WideBands of_tones = measured_powers(model, tones[c]);
    const WideBands of_rest = measured_powers(model, rest[c]);
    WideBands wanted{};
    WideBands values{};
    for (std::size_t band = 0; band < kWideBands; ++band) {
      // What only cancels part of a tone adds no power, and must not raise the noise.
      wanted[band] = kNoDensity + std::min(of_rest[band], std::max(of_whole[band] - of_tones[band],
                                                                   expected[band]));
      const double hz =
          envelope_hz(model, (band + 1) * kBandsInWide) - envelope_hz(model, band * kBandsInWide);
      values[band] = hz * around.count / model.rate;
    }
    const WideBands gains = log_gains(wanted, expected, values);
    read_envelope(envelope, to, row, densities);
    for (std::size_t b = 0; b < kEnvelopeBands; ++b) {
      const double angle = dsp::warped_angle(dsp::kPi * (b + 0.5) / kEnvelopeBands, -to.warp);
      const double source =
          dsp::warped_angle(std::min(angle / transposition, dsp::kPi), model.noise.warp);
      const double place = std::clamp(source / dsp::kPi * kWideBands - 0.5, 0.0, kWideBands - 1.0);
      const auto band = std::min(static_cast<std::size_t>(place), kWideBands - 2);
      densities[b] = static_cast<float>(
          (densities[b] + kNoDensity) *
          std::exp(std::lerp(gains[band], gains[band + 1], place - static_cast<double>(band))));
    }
    to.gain[row] =
        envelope.fit(densities, std::span(to.reflection).subspan(row * to.order, to.order));
  }
}

}  // namespace partita::transform
