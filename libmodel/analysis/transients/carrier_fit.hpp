// Finds and fits the sinusoids under a transient's envelope.
#pragma once

#include <complex>
#include <span>
#include <vector>

#include <partita/audio.hpp>

namespace partita::transients {

/// Phases count from the first sample of the window.
struct Carrier {
  std::vector<double> turns;                  ///< for each sample: frequency / rate
  std::vector<std::complex<double>> phasors;  ///< [sinusoid][channel]

  /// The sum of the sinusoids in one channel, without the envelope.
  [[nodiscard]] std::vector<float> render(std::size_t channel, std::size_t length) const;
};

struct CarrierSearch {
  std::size_t most_sinusoids = 0;
  double least_share = 0;  ///< of the window's energy, for each sinusoid
};

/// Takes sinusoids from `window` one by one, the strongest first. It passes over any that also
/// sounds in one of `elsewhere`, which have the window's length: those belong to partials.
[[nodiscard]] Carrier find_carrier(const Audio& window, std::span<const float> envelope,
                                   std::span<const Audio> elsewhere, const CarrierSearch& pursuit);

/// Fits all amplitudes and phases at once by least squares. Returns what they leave of `window`.
Audio fit_phasors(Carrier& carrier, const Audio& window, std::span<const float> envelope);

/// One Newton step for each frequency, against what `fit_phasors` left.
void refine_frequencies(Carrier& carrier, const Audio& left, std::span<const float> envelope);

}  // namespace partita::transients
