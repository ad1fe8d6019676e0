// Peaks of the zero-padded spectrum, by quadratic interpolation corrected for modulation.
#include <algorithm>
#include <bit>
#include <memory>

#include "libmodel/analysis/stages.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/peak_search.hpp"
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::analysis {
namespace {

using dsp::Complex;

constexpr ParameterSpec kProminence{
    "peaks.prominence",
    "dB",
    0,
    40,
    7,
    "how far a peak must stand above the median spectrum around it"};

// The log of Hann's main lobe falls by this much one unpadded bin from its top: pi^2/6 - 1.
constexpr float kHannCurvature = 0.645F;
// Hann is not quite a Gaussian. A chirp bends its phase less, and growth bends it a little too.
constexpr float kHannChirpResponse = 0.78F;
constexpr float kHannKurtosis = -0.593F;

Complex quick_log(Complex z) {
  return {0.5F * std::log(dsp::power(z) + 1e-30F), std::atan2(z.imag(), z.real())};
}

/// A Hann window under which a sinusoid peaks at its amplitude.
std::vector<float> unit_peak_window(std::size_t size) {
  std::vector<float> window = dsp::hann(size);
  for (float& w : window) w *= 4.0F / static_cast<float>(size);
  return window;
}

class QuadraticFinder {
 public:
  QuadraticFinder(const FrameLayout& layout, const Settings& settings)
      : layout_(layout),
        framer_(unit_peak_window(layout.size), std::bit_ceil(layout.size * 3 / 2),
                dsp::Placement::kZeroPhase),
        bin_hz_(layout.rate / static_cast<double>(framer_.size())),
        curvature_(kHannCurvature * dsp::square(static_cast<float>(layout.size) / framer_.size())),
        prominence_(dsp::db_to_power(settings[kProminence])),
        spectra_(layout.channels * framer_.bins()),
        power_(framer_.bins()) {}

  Peaks find(std::span<const std::span<const float>> frame) {
    transform(frame);
    Peaks peaks;
    const auto first = std::max<std::size_t>(layout_.low_hz / bin_hz_, 1);
    const auto last = std::min<std::size_t>(layout_.high_hz / bin_hz_ + 2, power_.size() - 1);
    const auto floor = static_cast<float>(dsp::square(layout_.floor));
    for (const std::size_t bin : dsp::prominent_bins(power_, {first, last, floor, prominence_})) {
      interpolate(bin, peaks);
    }
    return peaks;
  }

 private:
  void transform(std::span<const std::span<const float>> frame) {
    std::fill(power_.begin(), power_.end(), 0.0F);
    for (std::size_t c = 0; c < layout_.channels; ++c) {
      const auto spectrum = framer_.spectrum_around(frame[c], layout_.size / 2);
      std::copy(spectrum.begin(), spectrum.end(), &spectra_[c * power_.size()]);
      dsp::add_power(power_, spectrum);
    }
  }

  /// Under a Gaussian window, the complex log spectrum of a sinusoid with linear frequency and
  /// exponential amplitude is a parabola a (x - x0)^2 + k. The real part of x0 is its frequency,
  /// and k and a give its amplitude and phase (after Abe and Smith, 2005).
  void interpolate(std::size_t bin, Peaks& peaks) const {
    Complex below;
    Complex above;
    for (std::size_t c = 0; c < layout_.channels; ++c) {
      const Complex* x = &spectra_[c * power_.size() + bin];
      below += x[-1] * std::conj(x[0]);
      above += x[1] * std::conj(x[0]);
    }
    const Complex low = quick_log(below / power_[bin]);
    const Complex high = quick_log(above / power_[bin]);
    const Complex a = 0.5F * (low + high);
    const Complex b = 0.5F * (high - low);
    if (!(a.real() < 0) || a.real() < -2.5F * curvature_) return;  // a side lobe is narrower

    Complex centre = -b / (2.0F * a);
    const float chirp = (a.imag() - kHannKurtosis / 2 * b.real() * b.imag()) / a.real();
    const Complex unchirp = Complex(chirp * chirp / 4, -chirp / 2) / kHannChirpResponse;
    Complex gain = std::exp(0.5F * b * centre + unchirp);
    const float unmodulated = -b.real() / (2 * a.real());
    // A neighbour bends the parabola too, and would pass for violent modulation.
    if (!(std::abs(centre.real() - unmodulated) < 1 && dsp::power(gain) > 0.4F &&
          dsp::power(gain) < 4)) {
      centre = std::clamp(unmodulated, -0.5F, 0.5F);
      gain = std::exp(centre * (b + a * centre));
    }
    const double hz = (static_cast<double>(bin) + centre.real()) * bin_hz_;
    if (hz < layout_.low_hz || hz > layout_.high_hz) return;
    if (peaks.size() > 0 && hz <= peaks.frequency.back()) return;
    peaks.frequency.push_back(hz);
    for (std::size_t c = 0; c < layout_.channels; ++c) {
      const Complex z = gain * spectra_[c * power_.size() + bin];
      peaks.amplitude.push_back(std::sqrt(dsp::power(z)));
      peaks.phase.push_back(std::atan2(z.imag(), z.real()));
    }
  }

  FrameLayout layout_;
  dsp::Framer framer_;
  double bin_hz_;
  float curvature_;
  float prominence_;
  std::vector<Complex> spectra_;  // [channel][bin]
  std::vector<float> power_;      // summed over channels, so that anti-phase notes are kept
};

PeakFinder make_finder(const FrameLayout& layout, const Settings& settings) {
  return [finder = std::make_shared<QuadraticFinder>(layout, settings)](auto frame) {
    return finder->find(frame);
  };
}

}  // namespace

std::vector<Estimator> peak_estimators() {
  return {{"quadratic",
           "quadratic interpolation, corrected for amplitude and frequency modulation",
           {kProminence},
           PeakStage(make_finder)}};
}

}  // namespace partita::analysis
