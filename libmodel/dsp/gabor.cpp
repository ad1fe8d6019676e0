#include "libmodel/dsp/gabor.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/gabor.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, 16>;
using V = hn::Vec<Floats>;

constexpr std::size_t kVectorsPerStep = 4;  // independent sums, to hide the latency of each

/// exp(2 pi i turns n), as a table for the first few vectors of n times a phasor that steps on.
class Rotor {
 public:
  HWY_INLINE explicit Rotor(double turns) {
    const Floats d;
    const std::complex<double> one = std::polar(1.0, kTau * turns);
    std::complex<double> stride = 1;
    for (std::size_t i = 0; i < hn::Lanes(d); ++i, stride *= one) {
      real_[i] = stride.real();
      imaginary_[i] = stride.imag();
    }
    for (std::size_t v = 1; v < kVectorsPerStep; ++v) {
      at_ *= stride;
      hn::Store(real(0), d, real_ + v * hn::Lanes(d));
      hn::Store(imaginary(0), d, imaginary_ + v * hn::Lanes(d));
    }
    step_ = at_ * stride;
  }

  HWY_INLINE void start(double turns) { at_ = std::polar(1.0, kTau * (turns - nearest(turns))); }
  HWY_INLINE void next() { at_ *= step_; }
  [[nodiscard]] HWY_INLINE V real(std::size_t n) const {
    const Floats d;
    return hn::NegMulAdd(hn::Load(d, imaginary_ + n), hn::Set(d, at_.imag()),
                         hn::Mul(hn::Load(d, real_ + n), hn::Set(d, at_.real())));
  }
  [[nodiscard]] HWY_INLINE V imaginary(std::size_t n) const {
    const Floats d;
    return hn::MulAdd(hn::Load(d, imaginary_ + n), hn::Set(d, at_.real()),
                      hn::Mul(hn::Load(d, real_ + n), hn::Set(d, at_.imag())));
  }

 private:
  HWY_ALIGN float real_[16 * kVectorsPerStep];
  HWY_ALIGN float imaginary_[16 * kVectorsPerStep];
  std::complex<double> step_ = 1, at_ = 1;
};

/// Writes `count` samples, rounded up to a whole step, from u = `from` on, restarting from the
/// exact phase after every `run` of them.
void fill_wave(float* HWY_RESTRICT real, float* HWY_RESTRICT imaginary, std::size_t count,
               std::size_t run, double from, const GaborShape& shape) {
  const Floats d;
  const std::size_t step = kVectorsPerStep * hn::Lanes(d);
  Rotor carrier(shape.turns);
  Rotor window(1 / shape.length);
  const V half = hn::Set(d, 0.5F);
  for (std::size_t first = 0; first < count; first += run) {
    carrier.start(shape.turns * (from + first));
    window.start((from + first) / shape.length);
    const std::size_t last = std::min(count, first + run);
    for (std::size_t at = first; at < last; at += step, carrier.next(), window.next()) {
      for (std::size_t n = 0; n < step; n += hn::Lanes(d)) {
        const V envelope = hn::MulAdd(window.real(n), half, half);
        hn::StoreU(hn::Mul(envelope, carrier.real(n)), d, real + at + n);
        hn::StoreU(hn::Mul(envelope, carrier.imaginary(n)), d, imaginary + at + n);
      }
    }
  }
}

void correlate_wave(const float* signal, const float* real, const float* imaginary,
                    std::size_t count, Complex* sum) {
  const Floats d;
  const std::size_t lanes = hn::Lanes(d);
  V a = hn::Zero(d), b = a, c = a, e = a;
  std::size_t n = 0;
  for (; n + 2 * lanes <= count; n += 2 * lanes) {
    const V x = hn::LoadU(d, signal + n);
    const V y = hn::LoadU(d, signal + n + lanes);
    a = hn::MulAdd(x, hn::LoadU(d, real + n), a);
    b = hn::MulAdd(x, hn::LoadU(d, imaginary + n), b);
    c = hn::MulAdd(y, hn::LoadU(d, real + n + lanes), c);
    e = hn::MulAdd(y, hn::LoadU(d, imaginary + n + lanes), e);
  }
  *sum = {hn::GetLane(hn::SumOfLanes(d, hn::Add(a, c))),
          -hn::GetLane(hn::SumOfLanes(d, hn::Add(b, e)))};
  for (; n < count; ++n) *sum += signal[n] * Complex(real[n], -imaginary[n]);
}

void add_wave(float* out, const float* real, const float* imaginary, std::size_t count, float a,
              float b) {
  const Floats d;
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d)) {
    const V sum = hn::MulAdd(hn::LoadU(d, real + n), hn::Set(d, a), hn::LoadU(d, out + n));
    hn::StoreU(hn::MulAdd(hn::LoadU(d, imaginary + n), hn::Set(d, b), sum), d, out + n);
  }
  for (; n < count; ++n) out[n] = (out[n] + real[n] * a) + imaginary[n] * b;
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {
namespace {

constexpr std::size_t kRun = 2048;        // samples between restarts from double precision
constexpr std::size_t kLongestStep = 64;  // samples: `kVectorsPerStep` of the widest vectors

}  // namespace

HWY_EXPORT(fill_wave);
HWY_EXPORT(add_wave);
HWY_EXPORT(correlate_wave);

// Next to 0 Hz and the Nyquist frequency, the cosine and the sine differ in energy. That is allowed
// for exactly on the first bin, and below it the result errs toward too little.
Complex GaborShape::projection(Complex product) const {
  constexpr double kAlmostOneBin = 0.9;
  constexpr double kShortest = 4;  // samples; the window's sum is no longer in proportion below it
  const auto scale = static_cast<float>(2 / (kHannEnergy * std::max(length, kShortest)));
  const double bins = std::min(turns, 0.5 - turns) * length;
  if (bins < kAlmostOneBin) return product * scale / 2.0F;
  if (bins != 1) return product * scale;
  return {product.real() * scale * 6 / 7, product.imag() * scale * 6 / 5};
}

void GaborWave::place(const GaborShape& shape, std::int64_t first, std::size_t count) {
  const double start = std::ceil(shape.centre - shape.length / 2);
  const double from = std::max<double>(start, first);
  const double to = std::min(std::ceil(shape.centre + shape.length / 2), 1.0 * first + count);
  offset_ = count_ = skipped_ = 0;
  if (!(to > from) || !(shape.length > 0)) return;
  offset_ = static_cast<std::size_t>(from - first);
  count_ = static_cast<std::size_t>(to - from);
  if (from > start) skipped_ = static_cast<std::size_t>(std::fmod(from - start, kRun));
  const std::size_t room = (skipped_ + count_) / kLongestStep * kLongestStep + kLongestStep;
  if (storage_.size() * sizeof(Line) < 2 * room * sizeof(float)) {
    storage_.resize(2 * room * sizeof(float) / sizeof(Line));
  }
  real_ = storage_.front().samples;
  imaginary_ = real_ + room;
  HWY_DYNAMIC_DISPATCH(fill_wave)
  (real_, imaginary_, skipped_ + count_, kRun, from - skipped_ - shape.centre, shape);
}

void GaborWave::add_to(std::span<float> signal, Complex amplitude) const {
  HWY_DYNAMIC_DISPATCH(add_wave)
  (signal.data() + offset_, real_ + skipped_, imaginary_ + skipped_, count_, amplitude.real(),
   -amplitude.imag());
}

Complex GaborWave::correlate(std::span<const float> signal) const {
  Complex sum;
  HWY_DYNAMIC_DISPATCH(correlate_wave)
  (signal.data() + offset_, real_ + skipped_, imaginary_ + skipped_, count_, &sum);
  return sum;
}

}  // namespace partita::dsp
#endif
