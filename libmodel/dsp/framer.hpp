// The spectrum of one windowed frame of a signal.
#pragma once

#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/integers.hpp"

namespace partita::dsp {

/// Where the window lies in the transform, which sets the moment that phases refer to.
enum class Placement {
  kAtStart,    ///< phases are those at the window's first sample
  kZeroPhase,  ///< phases are those at its sample `size / 2`
  kCentred,    ///< padded alike on both sides, so that a filter's spread does not wrap round
};

/// Windows frames, pads them with zeros and transforms them, unnormalised. What lies outside a
/// signal reads as silence. Each result lasts until the next call. Use one in each thread; it
/// allocates nothing once built.
class Framer {
 public:
  /// For a window that is given with each frame, of up to `size` samples.
  explicit Framer(std::size_t size, Placement placement = Placement::kAtStart)
      : Framer({}, size, placement) {}
  /// For one window, and a transform of an even `size` that is at least as long.
  Framer(std::vector<float> window, std::size_t size, Placement placement = Placement::kAtStart);

  [[nodiscard]] std::size_t size() const { return fft_.size(); }
  [[nodiscard]] std::size_t bins() const { return fft_.bins(); }
  [[nodiscard]] std::span<const float> window() const { return window_; }

  /// Of the frame whose window begins at sample `first`.
  std::span<Complex> spectrum(std::span<const float> signal, Sample first,
                              std::span<const float> window) {
    transform(signal, first, window, fft_.spectrum());
    return fft_.spectrum();
  }
  /// The same, written to `bins`.
  void transform(std::span<const float> signal, Sample first, std::span<const float> window,
                 std::span<Complex> bins);
  /// Of the frame whose window has its sample `size / 2` on `centre`.
  std::span<Complex> spectrum_around(std::span<const float> signal, Sample centre) {
    return spectrum(signal, centre - std::ssize(window_) / 2, window_);
  }

  /// The power of each bin, summed over the channels.
  std::span<float> power(const Audio& audio, Sample first, std::span<const float> window);
  std::span<float> power_around(const Audio& audio, Sample centre) {
    return power(audio, centre - std::ssize(window_) / 2, window_);
  }

  /// For the way back: the spectra above are its `spectrum()`.
  [[nodiscard]] RealFft& fft() { return fft_; }

 private:
  std::vector<float> window_;
  Placement placement_;
  RealFft fft_;
  std::vector<float> power_;
};

}  // namespace partita::dsp
