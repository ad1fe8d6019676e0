// Fourier transforms, through FFTW.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "libmodel/dsp/math.hpp"

namespace partita::dsp {

/// The smallest even size, `at_least` or more, with no prime factor above 5.
[[nodiscard]] std::size_t fast_fft_size(std::size_t at_least);

/// A real transform of an even size, and its two aligned buffers. Use one in each thread: plans are
/// shared, so a second object of one size is cheap. Neither direction is normalised.
class RealFft {
 public:
  explicit RealFft(std::size_t size);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::size_t bins() const { return size_ / 2 + 1; }
  [[nodiscard]] std::span<float> samples() { return {samples_.get(), size_}; }
  [[nodiscard]] std::span<Complex> spectrum() { return {spectrum_.get(), bins()}; }

  /// `samples` to `spectrum`; `samples` is kept.
  void forward() { forward(spectrum()); }
  /// The same to other `bins`; `spectrum` is destroyed.
  void forward(std::span<Complex> bins);
  /// `spectrum` to `samples`, times `size()`; `spectrum` is destroyed.
  void inverse() { inverse(spectrum()); }
  /// The same from other `bins`.
  void inverse(std::span<const Complex> bins);

 private:
  struct Plans;
  struct Free {
    void operator()(void* buffer) const;
  };

  std::size_t size_;
  std::unique_ptr<float, Free> samples_;
  std::unique_ptr<Complex, Free> spectrum_;
  const Plans* plans_;
};

}  // namespace partita::dsp
