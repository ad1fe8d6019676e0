// Two harmonics a few hertz apart are one partial that beats. No gain can divide those, but a
// filter can.
#pragma once

#include <span>
#include <vector>

#include <partita/events.hpp>
#include <partita/partials.hpp>

#include "libmodel/dsp/math.hpp"

namespace partita::edit {

/// The spectrum of one partial about one moment, in narrow bands that add up to it.
class SideBands {
 public:
  static constexpr double kHopSeconds = 0.02;  ///< from one such moment to the next

  SideBands(const Knots& partial, double time);

  [[nodiscard]] std::span<const double> hz() const { return hz_; }
  /// Appends an atom that is the sum of the bands, each times its gain, unless that is negligible.
  /// Such atoms join up from hop to hop. Returns whether it did.
  bool append_filtered(std::span<const double> gains, std::int32_t note, Atoms& to) const;

 private:
  double time_, centre_hz_ = 0, power_ = 0;
  std::size_t channels_;
  std::vector<double> hz_;
  std::vector<std::complex<double>> bands_;  // [band][channel]
};

}  // namespace partita::edit
