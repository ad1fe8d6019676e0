// Between the spectrum of a real signal and that of its samples read in pairs as complex numbers.
#pragma once

#include <span>
#include <vector>

#include "libmodel/dsp/math.hpp"

namespace partita::dsp {

/// For a signal of an even `size`. Each span has `size / 2 + 1` bins, and the two may be one.
class HalfSpectrum {
 public:
  explicit HalfSpectrum(std::size_t size);

  /// The pairs' spectrum, in all but the last bin, to the signal's.
  void unpair(std::span<Complex> pairs, std::span<Complex> bins) const;
  /// The signal's spectrum to twice that of the pairs.
  void pair(std::span<const Complex> bins, std::span<Complex> pairs) const;

 private:
  /// Each as the two factors of a product with a real and an imaginary part.
  std::vector<Complex> cosines_, sines_;
};

}  // namespace partita::dsp
