#include "libmodel/dsp/gabor.hpp"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "libmodel/dsp/gabor.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "libmodel/dsp/kernel_parts.hpp"

HWY_BEFORE_NAMESPACE();
namespace partita::dsp::HWY_NAMESPACE {

constexpr std::size_t kStep = GaborWave::kStep, kRun = GaborWave::kRun, kSteps = kRun / kStep;

/// exp(2 pi i (start + n step)) for the first `kCount` n.
template <std::size_t kCount>
struct Phasors {
  HWY_INLINE Phasors(double start, double step) {
    const Floats d;
    const std::uint32_t first = fixed_point(start);
    const std::uint32_t each = fixed_point(step);
    for (std::uint32_t n = 0; n < kCount; n += hn::Lanes(d)) {
      const V turns =
          hn::Mul(hn::ConvertTo(d, fixed_ramp(first + n * each, each)), hn::Set(d, 0x1p-32F));
      hn::Store(cosine(turns), d, real + n);
      hn::Store(sine(turns), d, imaginary + n);
    }
  }

  HWY_ALIGN float real[kCount];
  HWY_ALIGN float imaginary[kCount];
};

/// Writes `count` samples, rounded up to a whole step, from u = `from` on. The carrier and the
/// window are each a table of one step, turned by a phasor for every step.
void fill_wave(float* HWY_RESTRICT real, float* HWY_RESTRICT imaginary, std::size_t count,
               double from, const GaborShape& shape) {
  const Floats d;
  const double window_turns = 1 / shape.length;
  const Phasors<kStep> carrier(0, shape.turns);
  const Phasors<kStep> window(0, window_turns);
  for (std::size_t at = 0; at < count;) {
    const Phasors<kSteps> carried(shape.turns * (from + at), shape.turns * kStep);
    const Phasors<kSteps> windowed(window_turns * (from + at), window_turns * kStep);
    for (std::size_t step = 0; step < kSteps && at < count; ++step, at += kStep) {
      const V re = hn::Set(d, carried.real[step]);
      const V im = hn::Set(d, carried.imaginary[step]);
      const V window_re = hn::Set(d, 0.5F * windowed.real[step]);
      const V window_im = hn::Set(d, 0.5F * windowed.imaginary[step]);
      for (std::size_t n = 0; n < kStep; n += hn::Lanes(d)) {
        const V envelope =
            hn::NegMulAdd(hn::Load(d, window.imaginary + n), window_im,
                          hn::MulAdd(hn::Load(d, window.real + n), window_re, hn::Set(d, 0.5F)));
        const V a = hn::Load(d, carrier.real + n);
        const V b = hn::Load(d, carrier.imaginary + n);
        hn::Store(hn::Mul(envelope, hn::NegMulAdd(b, im, hn::Mul(a, re))), d, real + at + n);
        hn::Store(hn::Mul(envelope, hn::MulAdd(b, re, hn::Mul(a, im))), d, imaginary + at + n);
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
  for (; n < count; n += lanes) {
    const V x = load_first(signal + n, std::min(count - n, lanes));
    a = hn::MulAdd(x, hn::LoadU(d, real + n), a);
    b = hn::MulAdd(x, hn::LoadU(d, imaginary + n), b);
  }
  *sum = {hn::GetLane(hn::SumOfLanes(d, hn::Add(a, c))),
          -hn::GetLane(hn::SumOfLanes(d, hn::Add(b, e)))};
}

HWY_INLINE V with_wave(V sum, const float* real, const float* imaginary, float a, float b) {
  const Floats d;
  sum = hn::MulAdd(hn::LoadU(d, real), hn::Set(d, a), sum);
  return hn::MulAdd(hn::LoadU(d, imaginary), hn::Set(d, b), sum);
}

void add_wave(float* out, const float* real, const float* imaginary, std::size_t count, float a,
              float b) {
  const Floats d;
  std::size_t n = 0;
  for (; n + hn::Lanes(d) <= count; n += hn::Lanes(d))
    hn::StoreU(with_wave(hn::LoadU(d, out + n), real + n, imaginary + n, a, b), d, out + n);
  if (n == count) return;
  const V rest = load_first(out + n, count - n);
  store_first(with_wave(rest, real + n, imaginary + n, a, b), out + n, count - n);
}

/// A carrier's first step.
struct alignas(64) Carrier {
  float real[kStep], imaginary[kStep];
};

/// sum += Re(amplitude * carrier), for `steps` steps that `turned` turns.
HWY_INLINE void add_carrier(float* HWY_RESTRICT sum, std::size_t steps, const Carrier& carrier,
                            const Phasors<kSteps>& turned, Complex amplitude) {
  const Floats d;
  HWY_ALIGN float real[kSteps], imaginary[kSteps];
  for (std::size_t n = 0; n < kSteps; n += hn::Lanes(d)) {
    const V x = hn::Load(d, turned.real + n), y = hn::Load(d, turned.imaginary + n);
    const V a = hn::Set(d, amplitude.real()), b = hn::Set(d, amplitude.imag());
    hn::Store(hn::NegMulAdd(b, y, hn::Mul(a, x)), d, real + n);
    hn::Store(hn::MulAdd(b, x, hn::Mul(a, y)), d, imaginary + n);
  }
  for (std::size_t n = 0; n < kStep; n += hn::Lanes(d)) {
    const V x = hn::Load(d, carrier.real + n), y = hn::Load(d, carrier.imaginary + n);
    for (std::size_t step = 0; step < steps; ++step) {
      float* at = sum + step * kStep + n;
      const V part = hn::MulAdd(x, hn::Set(d, real[step]), hn::Load(d, at));
      hn::Store(hn::NegMulAdd(y, hn::Set(d, imaginary[step]), part), d, at);
    }
  }
}

/// Adds samples [from, to) of the frame. They count from the start of a run, which is sample
/// `start` of the block and has u = `origin`.
void add_frame(const GaborFrame& frame, Audio& block, std::int64_t start, double origin,
               std::size_t from, std::size_t to) {
  const Floats d;
  const std::size_t channels = block.channels(), waves = frame.turns.size();
  std::vector<Carrier> carriers(waves + 1);  // the last is the window's
  for (std::size_t w = 0; w <= waves; ++w) {
    const Phasors<kStep> carrier(0, w < waves ? frame.turns[w] : 1 / frame.length);
    std::copy_n(carrier.real, kStep, carriers[w].real);
    std::copy_n(carrier.imaginary, kStep, carriers[w].imaginary);
  }
  HWY_ALIGN float window[kRun + kStep];  // the last vector that is read may reach past a run
  HWY_ALIGN float sums[2][kRun + kStep];
  for (std::size_t at = 0; at < to; at += kRun) {
    const std::size_t end = std::min(to - at, kRun), steps = (end + kStep - 1) / kStep;
    std::fill_n(window, (steps + 1) * kStep, 0.5F);
    add_carrier(window, steps, carriers.back(),
                {(origin + at) / frame.length, kStep / frame.length}, 0.5F);
    for (std::size_t pair = 0; pair < channels; pair += 2) {
      const std::size_t count = std::min<std::size_t>(channels - pair, 2);
      for (std::size_t c = 0; c < count; ++c) std::fill_n(sums[c], (steps + 1) * kStep, 0.0F);
      for (std::size_t w = 0; w < waves; ++w) {
        const Phasors<kSteps> turned(frame.turns[w] * (origin + at), frame.turns[w] * kStep);
        for (std::size_t c = 0; c < count; ++c)
          add_carrier(sums[c], steps, carriers[w], turned,
                      frame.amplitudes[w * channels + pair + c]);
      }
      for (std::size_t c = 0; c < count; ++c) {
        std::size_t n = std::max(from, at) - at;
        float* out = block[pair + c].data() + (start + static_cast<std::int64_t>(at + n));
        for (; n + hn::Lanes(d) <= end; n += hn::Lanes(d), out += hn::Lanes(d)) {
          hn::StoreU(
              hn::MulAdd(hn::LoadU(d, window + n), hn::LoadU(d, sums[c] + n), hn::LoadU(d, out)), d,
              out);
        }
        if (n == end) continue;
        store_first(hn::MulAdd(hn::LoadU(d, window + n), hn::LoadU(d, sums[c] + n),
                               load_first(out, end - n)),
                    out, end - n);
      }
    }
  }
}

}  // namespace partita::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace partita::dsp {

HWY_EXPORT(fill_wave);
HWY_EXPORT(add_wave);
HWY_EXPORT(correlate_wave);
HWY_EXPORT(add_frame);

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
  // A step to spare, since the last vector that is read may reach past the end.
  const std::size_t room = ((skipped_ + count_) / kStep + 2) * kStep;
  if (storage_.size() * sizeof(Line) < 2 * room * sizeof(float)) {
    storage_.resize(2 * room * sizeof(float) / sizeof(Line));
  }
  real_ = storage_.front().samples;
  imaginary_ = real_ + room;
  HWY_DYNAMIC_DISPATCH(fill_wave)
  (real_, imaginary_, skipped_ + count_, from - skipped_ - shape.centre, shape);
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

void GaborFrame::add_to(Audio& block, std::int64_t first) const {
  const double start = std::ceil(centre - length / 2);
  const double from = std::max<double>(start, first);
  const double to = std::min(std::ceil(centre + length / 2), 1.0 * first + block.length());
  if (turns.empty() || !(to > from) || !(length > 0)) return;
  const double run = from - std::fmod(from - start, GaborWave::kRun);  // that holds `from`
  HWY_DYNAMIC_DISPATCH(add_frame)
  (*this, block, static_cast<std::int64_t>(run - first), run - centre,
   static_cast<std::size_t>(from - run), static_cast<std::size_t>(to - run));
}

}  // namespace partita::dsp
#endif
