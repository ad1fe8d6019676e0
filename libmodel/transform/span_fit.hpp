// Gradient descent on the band errors of one span, over the amplitudes and phases of its rows.
#pragma once

#include <span>
#include <vector>

#include "libmodel/transform/band_errors.hpp"

namespace partita::transform {

/// Steps in the logarithms of rows' phasors. Each has a length of its own, from the change in its
/// gradient.
class SecantSteps {
 public:
  explicit SecantSteps(std::size_t count) : steps_(count), gradients_(count) {}

  /// For the channels of one row, which are the variables from `first` on. `pulls` is the descent
  /// along the row, relative to its phase. To keep the image, the channels share the step in phase,
  /// and half of that in level.
  [[nodiscard]] std::span<const dsp::Complex> next(std::size_t first,
                                                   std::span<const dsp::Complex> pulls,
                                                   std::span<const float> amplitudes,
                                                   std::span<const Sensitivity> sensitivities);

 private:
  [[nodiscard]] dsp::Complex step_of(std::size_t variable, dsp::Complex gradient, float longest);

  std::vector<dsp::Complex> steps_, gradients_;  // the last of each
};

class SpanFit {
 public:
  /// Changes the knots and atoms of `model`. `fixed` is the sound of its transients and noise.
  /// With `keeps_attacks`, the atoms of an attack stay, as they hold its waveform.
  SpanFit(Rows& model, dsp::Octaves fixed, std::span<BandErrors> errors, bool keeps_attacks);

  /// Only the last step writes the atoms' phases to the model.
  void step(bool last);

 private:
  void measure_sensitivities();
  void move_knots();
  void move_atoms(bool last);

  Rows& model_;
  std::span<BandErrors> errors_;
  bool keeps_attacks_;
  dsp::Octaves sound_;  // without the partials, and not merged
  dsp::Octaves whole_, descent_;
  // Each of these has a value for each row and channel.
  std::vector<Sensitivity> by_knot_, by_atom_;  // no curvature for an atom that must stay
  std::vector<dsp::Complex> atoms_;
  SecantSteps knot_steps_, atom_steps_;
};

}  // namespace partita::transform
