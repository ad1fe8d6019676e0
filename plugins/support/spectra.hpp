// A frame's spectra under several windows, and the maxima that may be sinusoids.
#pragma once

#include <span>
#include <vector>

#include <partita/plugin.hpp>

#include "libmodel/dsp/fft.hpp"

namespace partita::plugin {

using Complex = std::complex<double>;

inline constexpr Parameter kProminence{
    "prominence", "dB", 0, 40, 7, "how far a peak must stand above the median spectrum around it",
    PARTITA_REAL};

/// Time u runs from -1/2 to 1/2 over the frame, so frequencies are in radians for each frame.
using WindowShape = double (*)(double u);

[[nodiscard]] double hann(double u);
[[nodiscard]] double hann_slope(double u);
[[nodiscard]] double ramped_hann(double u);

/// The mean of window(u) exp(rate u + sweep u^2 / 2) over the frame.
[[nodiscard]] Complex response(WindowShape window, Complex rate, Complex sweep = 0);

class Spectra {
 public:
  struct Maximum {
    std::size_t bin;
    double noise;  ///< the median power around it
  };

  /// The first window is Hann's. Under it, a steady sinusoid's peak is its amplitude.
  Spectra(const Call& call, const FrameLayout& layout, std::initializer_list<WindowShape> windows);

  /// Transforms a frame, and returns the prominent maxima of the power summed over channels.
  [[nodiscard]] std::vector<Maximum> maxima(const float* const* frame);

  [[nodiscard]] Complex at(std::size_t window, std::size_t channel, std::size_t bin) const {
    return spectra_[(window * layout_.channels + channel) * power_.size() + bin];
  }
  [[nodiscard]] const FrameLayout& layout() const { return layout_; }
  [[nodiscard]] std::size_t bins() const { return power_.size(); }
  /// From one bin to the next, in radians for each frame.
  [[nodiscard]] double bin_step() const { return bin_step_; }

  /// Hands over the sinusoid whose logarithm is (rate + i * bin's frequency) u + sweep u^2 / 2,
  /// unless that cannot be what makes a maximum at `bin`.
  void add_peak(const Call& call, std::size_t bin, Complex rate, Complex sweep) const;

 private:
  void transform(std::span<const float> window, const float* samples, dsp::Complex* spectrum);

  FrameLayout layout_;
  dsp::RealFft fft_;
  double bin_step_, prominence_;
  std::vector<std::vector<float>> windows_;
  std::vector<dsp::Complex> spectra_;
  std::vector<float> power_;
};

}  // namespace partita::plugin
