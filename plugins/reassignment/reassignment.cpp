// Peaks by reassignment (Auger and Flandrin), generalised to modulated sinusoids: the reassigned
// frequency is carried from the reassigned time back to the frame's centre along the sweep.
#include <array>

#include "plugins/support/spectra.hpp"

namespace partita::plugin {
namespace {

double ramped_slope(double u) { return u * hann_slope(u); }
double hann_curvature(double u) { return -dsp::kPi * dsp::kTau * std::cos(dsp::kTau * u); }

class Reassignment {
 public:
  Reassignment(const Call& call, const FrameLayout& layout)
      : spectra_(call, layout, {hann, hann_slope, ramped_hann, ramped_slope, hann_curvature}) {}

  void find(const Call& call, const float* const* frame) {
    for (const Spectra::Maximum& maximum : spectra_.maxima(frame)) {
      const auto [one, slope, time, slope_time, curvature] = ratios(maximum.bin);
      // How fast the reassigned frequency moves with the frame, over how fast the time does.
      const double sweep = (slope * slope - curvature).imag() / (slope_time - time * slope).real();
      spectra_.add_peak(call, maximum.bin, -slope - Complex(0, sweep) * time, {0, sweep});
    }
  }

 private:
  /// Each window's spectrum over Hann's, with the channels weighted by their power.
  [[nodiscard]] std::array<Complex, 5> ratios(std::size_t bin) const {
    std::array<Complex, 5> sums{};
    for (std::size_t c = 0; c < spectra_.layout().channels; ++c) {
      for (std::size_t w = 0; w < sums.size(); ++w) {
        sums[w] += spectra_.at(w, c, bin) * std::conj(spectra_.at(0, c, bin));
      }
    }
    const double power = sums[0].real();
    for (Complex& sum : sums) sum /= power;
    return sums;
  }

  Spectra spectra_;
};

}  // namespace

PARTITA_PLUGIN(PARTITA_PEAKS, kPeakStage<Reassignment>, "reassignment",
               "time-frequency reassignment, with amplitude and frequency modulation", kProminence)

}  // namespace partita::plugin
