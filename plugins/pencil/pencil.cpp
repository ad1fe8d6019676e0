// Transients by the matrix pencil (Hua and Sarkar): the poles of the sound after each strike, of
// which those that die quickly become transients with exponential envelopes.
#include <algorithm>

#include <partita/plugin.hpp>

#include "libmodel/dsp/math.hpp"
#include "plugins/support/subspace.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kSinusoids{"sinusoids",
                               "",
                               1,
                               40,
                               12,
                               "the most sinusoids to fit after one onset, lasting ones included",
                               PARTITA_INTEGER};
constexpr Parameter kLongestDecay{
    "longest_decay", "s", 0.001, 0.04, 0.015, "what rings for longer is left to partials and atoms",
    PARTITA_REAL};
constexpr Parameter kRange{
    "range", "dB", 10, 120, 40, "how far below the strongest sinusoid to look", PARTITA_REAL};

constexpr std::size_t kRows = 128;

Signals window_at(const Segment& segment, std::size_t first, std::size_t length) {
  Signals window{segment.channels, length, {}};
  for (std::size_t c = 0; c < segment.channels; ++c) {
    window.samples.insert(window.samples.end(), segment.remainder[c] + first,
                          segment.remainder[c] + first + length);
  }
  return window;
}

/// Subtracts the real sinusoid of a pole from `window`, unless that would add energy.
bool take_out(Signals& window, std::complex<double> pole, const Phasors& phasors) {
  Phasors left = window.samples;
  double change = 0;
  for (std::size_t c = 0; c < window.channels; ++c) {
    std::complex<double> term = phasors[c];
    for (std::size_t n = c * window.length; n < (c + 1) * window.length; ++n, term *= pole) {
      left[n] -= term.real();
      change += dsp::power(left[n]) - dsp::power(window.samples[n]);
    }
  }
  if (change < 0) window.samples = std::move(left);
  return change < 0;
}

void fit(const Call& call, const Segment& segment, std::size_t first, std::size_t length) {
  Signals window = window_at(segment, first, length);
  const std::size_t rows = std::min(kRows, length / 3);
  const Subspace subspace(window, rows);
  const std::size_t rank =
      subspace.rank(dsp::square(1e-4 * segment.level), dsp::db_to_power(-call[kRange]));
  Phasors poles = subspace.poles(std::min({rank, 2 * call.count(kSinusoids), rows / 2}));
  // Lasting tones are fitted too, so that they do not bend the others. None may grow.
  for (auto& pole : poles) pole /= std::max(std::abs(pole), 1.0);
  const Phasors weights = amplitudes(window, poles, 0);
  for (std::size_t p = 0; p * segment.channels < weights.size(); ++p) {
    const double decay = -1 / (std::log(std::abs(poles[p])) * segment.rate);
    if (poles[p].imag() < 1e-6 || !(decay > 1 / segment.rate && decay < call[kLongestDecay]))
      continue;
    // Its conjugate pole holds the other half.
    Phasors phasors(segment.channels);
    for (std::size_t c = 0; c < phasors.size(); ++c)
      phasors[c] = 2.0 * weights[p * segment.channels + c];
    if (!take_out(window, poles[p], phasors)) continue;
    const auto hz = static_cast<float>(std::arg(poles[p]) / dsp::kTau * segment.rate);
    call.add_transient(static_cast<double>(first) / segment.rate, 0, decay, {hz}, phasors);
  }
}

void find_transients(const Call& call, const Segment& segment) {
  constexpr std::size_t kShortest = 12;
  const auto sample_of = [&](std::size_t onset) -> std::size_t {
    return onset < segment.onset_count ? std::lround(segment.onsets[onset].time * segment.rate)
                                       : segment.length;
  };
  for (std::size_t n = 0; n < segment.onset_count; ++n) {
    const std::size_t first = sample_of(n);
    if (segment.onsets[n].impulsive == 0 || first < segment.begin || first >= segment.end) continue;
    const auto length = std::min<std::size_t>(sample_of(n + 1) - first,
                                              std::lround(2 * call[kLongestDecay] * segment.rate));
    if (length >= kShortest) fit(call, segment, first, length);
  }
}

}  // namespace

PARTITA_PLUGIN(PARTITA_TRANSIENTS, kSegmentStage<find_transients>, "pencil",
               "damped sinusoids, each with its own decay, by the matrix pencil", kSinusoids,
               kLongestDecay, kRange)

}  // namespace partita::plugin
