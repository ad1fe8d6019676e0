// Vector kernels over the bins of a spectrum, chosen at run time. The spans of one call have
// equal sizes, and the result may be one of the operands.
#pragma once

#include <span>

#include "libmodel/dsp/math.hpp"

namespace partita::dsp {

/// sum += |a|^2.
void add_power(std::span<float> sum, std::span<const Complex> a);
/// sum += a conj(b).
void add_cross(std::span<Complex> sum, std::span<const Complex> a, std::span<const Complex> b);
/// sum += a b.
void add_product(std::span<float> sum, std::span<const float> a, std::span<const float> b);
/// out = a b.
void multiply(std::span<Complex> out, std::span<const Complex> a, std::span<const Complex> b);
void multiply(std::span<Complex> out, std::span<const Complex> a, std::span<const float> b);
void multiply(std::span<float> out, std::span<const float> a, std::span<const float> b);
/// (z, last) = (z + momentum (z - last), z).
void add_momentum(std::span<Complex> z, std::span<Complex> last, float momentum);

/// z / |z|, and 1 for 0.
void normalise(std::span<Complex> z);
/// The angle of each z, within [-1/2, 1/2] turns and good to 1e-7. The angle of 0 is 0.
void to_turns(std::span<float> turns, std::span<const Complex> z);
/// exp(2 pi i turns), good to 1e-6.
void from_turns(std::span<Complex> z, std::span<const float> turns);

}  // namespace partita::dsp
