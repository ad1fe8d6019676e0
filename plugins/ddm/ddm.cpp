// Peaks by the distribution derivative method (Betser). If s' = (rate + sweep u) s, then
// integration by parts gives, at each bin near the peak, rate X[w] + sweep X[u w] = -X[w'].
#include <algorithm>

#include "plugins/support/spectra.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kSideBins{
    "side_bins",    "", 1, 4, 2, "how many half-bins on each side of a peak give equations",
    PARTITA_INTEGER};

class DistributionDerivative {
 public:
  DistributionDerivative(const Call& call, const FrameLayout& layout)
      : spectra_(call, layout, {hann, ramped_hann, hann_slope}), side_(call.count(kSideBins)) {}

  void find(const Call& call, const float* const* frame) {
    for (const Spectra::Maximum& maximum : spectra_.maxima(frame)) solve(call, maximum.bin);
  }

 private:
  /// The normal equations over those bins and every channel.
  void solve(const Call& call, std::size_t peak) const {
    double plain_power = 0;
    double ramped_power = 0;
    Complex cross;
    Complex plain_side;
    Complex ramped_side;
    const std::size_t end = std::min(peak + side_ + 1, spectra_.bins());
    for (std::size_t bin = peak - std::min(peak, side_); bin < end; ++bin) {
      const Complex offset(
          0, (static_cast<double>(bin) - static_cast<double>(peak)) * spectra_.bin_step());
      for (std::size_t c = 0; c < spectra_.layout().channels; ++c) {
        const Complex plain = spectra_.at(0, c, bin);
        const Complex ramped = spectra_.at(1, c, bin);
        const Complex side = offset * plain - spectra_.at(2, c, bin);
        plain_power += dsp::power(plain);
        ramped_power += dsp::power(ramped);
        cross += std::conj(plain) * ramped;
        plain_side += std::conj(plain) * side;
        ramped_side += std::conj(ramped) * side;
      }
    }
    const double determinant = plain_power * ramped_power - dsp::power(cross);
    spectra_.add_peak(call, peak, (ramped_power * plain_side - cross * ramped_side) / determinant,
                      (plain_power * ramped_side - std::conj(cross) * plain_side) / determinant);
  }

  Spectra spectra_;
  std::size_t side_;
};

}  // namespace

PARTITA_PLUGIN(PARTITA_PEAKS, kPeakStage<DistributionDerivative>, "ddm",
               "the distribution derivative method, of second order", kProminence, kSideBins)

}  // namespace partita::plugin
