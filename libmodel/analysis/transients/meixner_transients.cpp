// Models each strike as sinusoids under one envelope (Bartkowiak and Januszkiewicz, III.A).
#include <algorithm>
#include <optional>

#include "libmodel/analysis/stages.hpp"
#include "libmodel/analysis/transients/carrier_fit.hpp"
#include "libmodel/analysis/transients/envelope_fit.hpp"
#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/model/meixner.hpp"

namespace partita::analysis {
namespace {

using namespace transients;

constexpr ParameterSpec kMostSinusoids{
    "transients.sinusoids",       "", 1, 64, 8, "the most sinusoids under one envelope",
    ParameterSpec::Kind::kInteger};
constexpr ParameterSpec kLongestDecay{"transients.longest_decay",
                                      "s",
                                      0.001,
                                      0.04,
                                      0.015,
                                      "what rings for longer is left to partials and atoms"};
constexpr ParameterSpec kLeastShare{"transients.least_share",
                                    "",
                                    0,
                                    1,
                                    0.005,
                                    "the share of an attack's energy that a sinusoid must explain"};

constexpr double kLeadSeconds = 0.001;  // a gentle start may lie this far ahead of its onset
constexpr double kNearlyAll = 0.05;     // of the energy: a fit that leaves less is worth polishing
constexpr int kPolishingRounds = 8;     // at most
constexpr double kStalledShare = 0.9;   // a round that leaves this much of the error is the last
constexpr double kAtLimit = 0.98;       // of the longest decay
constexpr double kLongestAttack = 0.008;  // s; what swells for longer is a syllable or a short note

std::vector<float> samples_of(const Envelope& envelope, int rate, std::size_t length) {
  const auto start = std::min(static_cast<std::size_t>(envelope.start), length);
  std::vector<float> samples =
      meixner(envelope.attack / rate, envelope.decay / rate, rate, 0, length - start);
  samples.insert(samples.begin(), start, 0.0F);
  return samples;
}

/// Fits the magnitude of the first difference, less its level before the onset, so that a held
/// bass does not hide the strike.
Envelope first_envelope(const Audio& window, const Audio& before, std::size_t lead,
                        double longest_decay) {
  const auto magnitudes = [](const Audio& audio) {
    std::vector<float> sum(audio.length());
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      const auto x = audio[c];
      for (std::size_t n = 1; n < x.size(); ++n) sum[n] += std::abs(x[n] - x[n - 1]);
    }
    return sum;
  };
  std::vector<float> rise = magnitudes(window);
  const std::vector<float> old = magnitudes(before);
  const std::vector<float> ones(rise.size(), 1);
  const auto recent = std::span(old).last(old.size() / 4);
  dsp::add_scaled(rise, ones,
                  -dsp::dot(recent, std::span(ones).first(recent.size())) / recent.size());
  return EnvelopeFit(rise, ones, lead, lead / 8 + 1).search(longest_decay);
}

EnvelopeFit fit_under(const Carrier& carrier, const Audio& window, std::size_t lead) {
  std::vector<float> product(window.length());
  std::vector<float> weight(window.length());
  for (std::size_t c = 0; c < window.channels(); ++c) {
    const std::vector<float> wave = carrier.render(c, window.length());
    for (std::size_t n = 0; n < wave.size(); ++n) {
      product[n] += wave[n] * window[c][n];
      weight[n] += wave[n] * wave[n];
    }
  }
  return {product, weight, lead, 1};
}

Transient assemble(const Envelope& envelope, const Carrier& carrier, std::int64_t first, int rate) {
  Transient transient{(static_cast<double>(first) + envelope.start) / rate,
                      static_cast<float>(envelope.attack / rate),
                      static_cast<float>(envelope.decay / rate),
                      {},
                      {},
                      {}};
  const std::size_t channels = carrier.phasors.size() / carrier.turns.size();
  for (std::size_t s = 0; s < carrier.turns.size(); ++s) {
    transient.frequency.push_back(carrier.turns[s] * rate);
    for (std::size_t at = s * channels; at < (s + 1) * channels; ++at) {
      transient.amplitude.push_back(std::abs(carrier.phasors[at]));
      transient.phase.push_back(
          dsp::wrap(std::arg(carrier.phasors[at]) + dsp::kTau * carrier.turns[s] * envelope.start));
    }
  }
  return transient;
}

std::optional<Transient> fit_at(const Audio& audio, double time, const Settings& settings) {
  const int rate = audio.rate();
  const auto lead = static_cast<std::size_t>(kLeadSeconds * rate);
  const double longest_decay = std::max(settings[kLongestDecay] * rate, 4.0);
  const std::int64_t first = std::llround(time * rate) - static_cast<std::int64_t>(lead);
  const auto around = [&](std::int64_t windows, std::size_t length) {
    return audio.slice(first + windows * static_cast<std::int64_t>(length), length);
  };
  // Six decays are 52 dB, for a first look; eight are 70 dB.
  std::size_t length = lead + std::lround(6 * longest_decay);
  Envelope envelope = first_envelope(around(0, length), around(-1, length), lead, longest_decay);
  length = std::min<std::size_t>(length,
                                 2 * lead + std::lround(2 * envelope.attack + 8 * envelope.decay));
  const Audio window = around(0, length);
  const std::array elsewhere{around(-1, length), around(1, length)};
  const CarrierSearch pursuit{static_cast<std::size_t>(settings.integer(kMostSinusoids)),
                              settings[kLeastShare]};

  std::vector<float> shape = samples_of(envelope, rate, length);
  Carrier carrier = find_carrier(window, shape, elsewhere, pursuit);
  if (carrier.turns.empty()) return std::nullopt;
  const double whole = dsp::energy_of(window);
  Audio left = fit_phasors(carrier, window, shape);
  for (int round = 0; round < kPolishingRounds; ++round) {
    const double before = dsp::energy_of(left);
    const bool close = before < kNearlyAll * whole;
    refine_frequencies(carrier, left, shape);
    fit_phasors(carrier, window, shape);
    envelope = fit_under(carrier, window, lead).improve(envelope, longest_decay, close);
    shape = samples_of(envelope, rate, length);
    left = fit_phasors(carrier, window, shape);
    if (dsp::energy_of(left) > kStalledShare * before) break;
  }
  // A transient that goes on ringing at the limit is a note, and would only damage its partials.
  if (envelope.decay > kAtLimit * longest_decay) return std::nullopt;
  if (envelope.attack > kLongestAttack * rate) return std::nullopt;
  return assemble(envelope, carrier, first, rate);
}

std::vector<Transient> find_transients(const Segment& segment, const Settings& settings) {
  std::vector<Transient> found;
  const double rate = segment.source.rate();
  for (const Onset& onset : segment.onsets) {
    const bool own = onset.time + 2 * kLeadSeconds > static_cast<double>(segment.begin) / rate &&
                     onset.time - 2 * kLeadSeconds < static_cast<double>(segment.end) / rate;
    if (!onset.impulsive || !own) continue;
    if (auto transient = fit_at(segment.remainder, onset.time, settings)) {
      found.push_back(std::move(*transient));
    }
  }
  return found;
}

}  // namespace

std::vector<Estimator> transient_estimators() {
  return {{"meixner",
           "sinusoids found one by one under a fitted Meixner envelope",
           {kMostSinusoids, kLongestDecay, kLeastShare},
           TransientStage(find_transients)}};
}

}  // namespace partita::analysis
