#include "libmodel/dsp/gabor.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/gabor.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;
using Floats = hn::CappedTag<float, 16>;
using V = hn::Vec<Floats>;

/// exp(2 pi i turns n) for a vector of successive n.
class Rotor {
 public:
  HWY_INLINE explicit Rotor(double turns) {
    const std::complex<double> one = std::polar(1.0, kTau * turns);
    HWY_ALIGN float real[16];
    HWY_ALIGN float imaginary[16];
    for (std::size_t i = 0; i < hn::Lanes(Floats()); ++i, step_ *= one) {
      real[i] = step_.real();
      imaginary[i] = step_.imag();
    }
    lanes_real_ = hn::Load(Floats(), real);
    lanes_imaginary_ = hn::Load(Floats(), imaginary);
  }

  HWY_INLINE void start(double turns) { at_ = std::polar(1.0, kTau * (turns - nearest(turns))); }
  HWY_INLINE void next() { at_ *= step_; }
  [[nodiscard]] HWY_INLINE V real() const {
    return hn::NegMulAdd(lanes_imaginary_, hn::Set(Floats(), at_.imag()),
                         hn::Mul(lanes_real_, hn::Set(Floats(), at_.real())));
  }
  [[nodiscard]] HWY_INLINE V imaginary() const {
    return hn::MulAdd(lanes_imaginary_, hn::Set(Floats(), at_.real()),
                      hn::Mul(lanes_real_, hn::Set(Floats(), at_.imag())));
  }

 private:
  std::complex<double> step_ = 1, at_ = 1;
  V lanes_real_, lanes_imaginary_;
};

/// Writes `count` samples, rounded up to whole vectors, from u = `from` on, restarting from the
/// exact phase after every `run` of them.
void fill_wave(float* real, float* imaginary, std::size_t count, std::size_t run, double from,
               const GaborShape& shape) {
  const Floats d;
  Rotor carrier(shape.turns);
  Rotor window(1 / shape.length);
  const V half = hn::Set(d, 0.5F);
  for (std::size_t first = 0; first < count; first += run) {
    carrier.start(shape.turns * (from + first));
    window.start((from + first) / shape.length);
    const std::size_t last = std::min(count, first + run);
    for (std::size_t n = first; n < last; n += hn::Lanes(d), carrier.next(), window.next()) {
      const V envelope = hn::MulAdd(window.real(), half, half);
      hn::StoreU(hn::Mul(envelope, carrier.real()), d, real + n);
      hn::StoreU(hn::Mul(envelope, carrier.imaginary()), d, imaginary + n);
    }
  }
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

constexpr std::size_t kRun = 2048;
constexpr std::size_t kWidestVector = 16;

}  // namespace

HWY_EXPORT(fill_wave);
HWY_EXPORT(add_wave);

void GaborWave::place(const GaborShape& shape, std::int64_t first, std::size_t count) {
  const double start = std::floor(shape.centre - shape.length / 2) + 1;
  const double from = std::max<double>(start, first);
  const double to = std::min(std::ceil(shape.centre + shape.length / 2), 1.0 * first + count);
  offset_ = count_ = skipped_ = 0;
  if (!(to > from) || !(shape.length > 0)) return;
  offset_ = static_cast<std::size_t>(from - first);
  count_ = static_cast<std::size_t>(to - from);
  if (from > start) skipped_ = static_cast<std::size_t>(std::fmod(from - start, kRun));
  if (real_.size() < skipped_ + count_ + kWidestVector) {
    real_.resize(skipped_ + count_ + kWidestVector);
    imaginary_.resize(real_.size());
  }
  HWY_DYNAMIC_DISPATCH(fill_wave)
  (real_.data(), imaginary_.data(), skipped_ + count_, kRun, from - skipped_ - shape.centre, shape);
}

void GaborWave::add_to(std::span<float> signal, Complex amplitude) const {
  HWY_DYNAMIC_DISPATCH(add_wave)
  (signal.data() + offset_, real_.data() + skipped_, imaginary_.data() + skipped_, count_,
   amplitude.real(), -amplitude.imag());
}

Complex GaborWave::correlate(std::span<const float> signal) const {
  const auto part = signal.subspan(offset_, count_);
  return {dot(part, std::span(real_).subspan(skipped_, count_)),
          -dot(part, std::span(imaginary_).subspan(skipped_, count_))};
}

}  // namespace partita::dsp
#endif
