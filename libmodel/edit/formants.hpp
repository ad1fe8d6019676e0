// The formants of a frame of harmonics, and which of two sounds' formants correspond.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/features/lines.hpp"

namespace partita::edit {

struct Formant {
  double hz = 0;
  double certainty = 0;  ///< from 0 to 1
};

/// Linear prediction proposes formants, as it resolves two that share a hump. Each counts only as
/// far as the harmonics do rise there. Use one in each thread.
class FormantFinder {
 public:
  explicit FormantFinder(double ceiling_hz);

  /// In rising order. `spacing` is the fundamental.
  [[nodiscard]] std::vector<Formant> find(std::span<const features::SpectralLine> lines,
                                          double spacing);

 private:
  /// The lines' density, tilted by `power` of the frequency.
  [[nodiscard]] std::vector<float> density_of(std::span<const features::SpectralLine> lines,
                                              double spacing, double power) const;
  [[nodiscard]] std::vector<Formant> poles_of(std::vector<float> density);

  double ceiling_;
  std::vector<double> hz_;
  dsp::WarpedEnvelope predictor_{0};
};

/// The frequencies, in `a` and in `b`, of the formants that correspond. Both rise.
[[nodiscard]] std::vector<std::array<double, 2>> match_formants(std::span<const Formant> a,
                                                                std::span<const Formant> b);

}  // namespace partita::edit
