#include "libmodel/analysis/atoms/spectra.hpp"

#include <bit>
#include <cstring>

#include "libmodel/dsp/integers.hpp"

namespace partita::atoms {
namespace {

constexpr std::int64_t kLanes = 4;
constexpr double kFaintFrame =
    1e-3;  // of an atom's energy: a frame with less need not be in its shape

Quad load(const float* values) {
  Quad quad;
  std::memcpy(&quad, values, sizeof quad);
  return quad;
}

void add_to(float* values, Quad more) {
  more += load(values);
  std::memcpy(values, &more, sizeof more);
}

float total(Quad quad) { return (quad[0] + quad[1]) + (quad[2] + quad[3]); }

/// For an atom that lies `late` samples after a frame's centre, and `phase` past a bin.
AtomSpectra::Shape shape_of(const GramKernel& kernel, const hearing::MaskingModel& masking,
                            std::int64_t late, std::size_t phase) {
  const auto hop = static_cast<std::int64_t>(masking.hop);
  const std::size_t width = 2 * kernel.reach + 1;
  const auto value = [&](std::int64_t frame, std::size_t n) {
    const std::int64_t offset = frame * hop - late;
    if (std::abs(offset) > kernel.span) return dsp::Complex();
    const std::size_t at = kernel.row(phase, offset) + n;
    return dsp::Complex(kernel.real[at], kernel.imaginary[at]) /
           static_cast<float>(2 * std::sqrt(dsp::kHannEnergy * masking.size));
  };
  const auto energy = [&](std::int64_t frame) {
    double sum = 0;
    for (std::size_t n = 0; n < width; ++n) sum += dsp::power(value(frame, n));
    return sum;
  };
  std::int64_t first = -kernel.span / hop - 1;
  std::int64_t last = kernel.span / hop + 1;
  double whole = 0;
  for (std::int64_t frame = first; frame <= last; ++frame) whole += energy(frame);
  AtomSpectra::Shape shape;
  for (; last >= first &&
         (shape.quads == 0 || std::min(energy(first), energy(last)) < kFaintFrame * whole);) {
    (energy(first) < energy(last) ? ++first : --last);
    if ((last - first + 1) % kLanes != 0 && shape.quads > 0) continue;
    shape.first_frame = first;
    shape.quads = (last - first + kLanes) / kLanes;
  }
  shape.reach = static_cast<std::int64_t>(kernel.reach);
  shape.cells.resize(shape.quads * width);
  for (std::size_t f = 0; f < shape.quads * kLanes; ++f) {
    for (std::size_t n = 0; n < width; ++n) {
      const dsp::Complex z = value(shape.first_frame + f, n);
      AtomSpectra::Cell& cell = shape.cells[f / kLanes * width + n];
      cell.real[f % kLanes] = z.real();
      cell.imaginary[f % kLanes] = z.imag();
      cell.power[f % kLanes] = dsp::power(z);
    }
  }
  return shape;
}

}  // namespace

dsp::Complex ChangeCost::best() const {
  const float more = std::max(round, -0.5F * std::min(xx, yy));
  const double a = xx + more, d = yy + more;
  const double twice = 2 * std::max(a * d - 1.0 * xy * xy, 0.1 * a * d) + 1e-300;
  return dsp::Complex((xy * linear.imag() - d * linear.real()) / twice,
                      (xy * linear.real() - a * linear.imag()) / twice);
}

AtomSpectra::AtomSpectra(const hearing::MaskingModel& masking,
                         std::span<const DictionaryScale> scales)
    : hop_(static_cast<std::int64_t>(masking.hop)),
      longest_(std::countr_zero(scales.back().length)),
      scales_(longest_ + 1) {
  const DictionaryScale frame{masking.size, masking.hop, masking.bins};
  for (const DictionaryScale& scale : scales) {
    const auto& kernel = GramKernel::between(scale, frame);
    OfScale& own = scales_[std::countr_zero(scale.length)];
    own = {kernel.step, static_cast<std::int64_t>(kernel.phases), {}};
    for (std::int64_t late = 0; late < hop_; late += kernel.step) {
      for (std::size_t phase = 0; phase < kernel.phases; ++phase)
        own.shapes.push_back(shape_of(kernel, masking, late, phase));
    }
  }
  const std::size_t length = scales.back().length;
  for (std::size_t n = 0; n < length; ++n)
    circle_.push_back(std::polar(1.0F, static_cast<float>(dsp::kTau * n / length)));
}

const AtomSpectra::Shape& AtomSpectra::of(const GridAtom& atom) const {
  const OfScale& own = scales_[std::countr_zero(atom.length)];
  return own.shapes[(atom.centre & (hop_ - 1)) / own.time_step * own.phases +
                    (atom.bin & (own.phases - 1))];
}

void PlacedAtom::place(const GridAtom& atom) {
  shape_ = &shapes_.of(atom);
  const auto hop = static_cast<std::int64_t>(masking_.hop);
  frame_ = (atom.centre - masking_.first) / hop + shape_->first_frame;
  const auto nearest = static_cast<std::int64_t>(atom.bin * masking_.size / atom.length);
  low_ = std::max<std::int64_t>(nearest - shape_->reach, 0);
  high_ = std::min<std::size_t>(nearest + shape_->reach + 1, masking_.bins);
  skipped_ = low_ - (nearest - shape_->reach);
  low_band_ = masking_.lower_band[low_];
  bands_ = masking_.lower_band[high_ - 1] + 2 - low_band_;
  turns_.resize(shape_->quads);
  std::int64_t offset = masking_.first + static_cast<std::int64_t>(frame_) * hop - atom.centre;
  for (Sums& quad : turns_) {
    for (int lane = 0; lane < kLanes; ++lane, offset += hop) {
      const dsp::Complex turn =
          shapes_.turn(static_cast<std::int64_t>(atom.bin) * offset, atom.length);
      quad.real[lane] = turn.real();
      quad.imaginary[lane] = turn.imag();
    }
  }
}

ChangeCost PlacedAtom::cost(std::size_t channel, float& weight) {
  return loudness_ > 0 ? cost_of<true>(channel, weight) : cost_of<false>(channel, weight);
}

template <bool kWithBands>
ChangeCost PlacedAtom::cost_of(std::size_t channel, float& weight) {
  const hearing::MaskingModel::Channel& masking = masking_.channels[channel];
  if (kWithBands) sums_[channel].assign(shape_->quads * bands_, Sums{});
  Quad ex{}, ey{}, power{}, gx{}, gy{}, xx{}, xy{}, yy{}, round{}, cx{}, cy{}, quartic{};
  for (std::size_t q = 0; q < shape_->quads; ++q) {
    const std::size_t f = frame_ + kLanes * q;
    const AtomSpectra::Cell* cell = &shape_->cells[q * (2 * shape_->reach + 1) + skipped_];
    Sums* sums = kWithBands ? &sums_[channel][q * bands_] : nullptr;
    Quad real{}, imaginary{};
    for (std::size_t k = low_; k < high_; ++k, ++cell) {
      const Quad w = load(masking.weight[k] + f);
      const Quad er = load(masking.error.real[k] + f), ei = load(masking.error.imaginary[k] + f);
      real += w * (cell->real * er + cell->imaginary * ei);
      imaginary += w * (cell->real * ei - cell->imaginary * er);
      power += w * cell->power;
      if constexpr (kWithBands) {
        const Quad slope = load(masking.slope[k] + f);
        const Quad yr = load(masking.output.real[k] + f),
                   yi = load(masking.output.imaginary[k] + f);
        const Quad zr = cell->real * yr + cell->imaginary * yi;
        const Quad zi = cell->real * yi - cell->imaginary * yr;
        const Quad upper = slope * masking_.upper_share[k];
        Sums* band = &sums[masking_.lower_band[k] - low_band_];
        for (const Quad share : {slope - upper, upper}) {
          band->real += share * zr;
          band->imaginary += share * zi;
          band++->power += share * cell->power;
        }
      }
    }
    const Sums& turn = turns_[q];
    ex += real * turn.real + imaginary * turn.imaginary;
    ey += imaginary * turn.real - real * turn.imaginary;
    for (std::size_t b = 0; kWithBands && b < bands_; ++b) {
      Sums& band = sums[b];
      const Quad x = 2 * (band.real * turn.real + band.imaginary * turn.imaginary);
      const Quad y = 2 * (band.imaginary * turn.real - band.real * turn.imaginary);
      band.real = x;
      band.imaginary = y;
      const Quad importance = load(masking.importance[low_band_ + b] + f);
      const Quad gradient = importance * load(masking.excess[low_band_ + b] + f);
      const Quad grown = importance * band.power;
      gx += gradient * x, gy += gradient * y, round += gradient * band.power;
      xx += importance * x * x, xy += importance * x * y, yy += importance * y * y;
      cx += grown * x, cy += grown * y, quartic += grown * band.power;
    }
  }
  weight = total(power);
  const float scale = loudness_;
  return {2.0F * dsp::Complex(scale * total(gx) - total(ex), scale * total(gy) - total(ey)),
          2 * scale * dsp::Complex(total(cx), total(cy)),
          weight + scale * total(xx),
          scale * total(xy),
          weight + scale * total(yy),
          2 * scale * total(round),
          scale * total(quartic)};
}

void PlacedAtom::add(std::size_t channel, dsp::Complex change) {
  hearing::MaskingModel::Channel& masking = masking_.channels[channel];
  const float x = change.real(), y = change.imag();
  for (std::size_t q = 0; q < shape_->quads; ++q) {
    const std::size_t f = frame_ + kLanes * q;
    const Quad real = x * turns_[q].real - y * turns_[q].imaginary;
    const Quad imaginary = x * turns_[q].imaginary + y * turns_[q].real;
    const AtomSpectra::Cell* cell = &shape_->cells[q * (2 * shape_->reach + 1) + skipped_];
    for (std::size_t k = low_; k < high_; ++k, ++cell) {
      const Quad zr = real * cell->real - imaginary * cell->imaginary;
      const Quad zi = real * cell->imaginary + imaginary * cell->real;
      add_to(masking.error.real[k] + f, -zr);
      add_to(masking.error.imaginary[k] + f, -zi);
      if (loudness_ == 0) continue;
      add_to(masking.output.real[k] + f, zr);
      add_to(masking.output.imaginary[k] + f, zi);
    }
    for (std::size_t b = 0; loudness_ > 0 && b < bands_; ++b) {
      const Sums& band = sums_[channel][q * bands_ + b];
      add_to(masking.excess[low_band_ + b] + f,
             x * band.real + y * band.imaginary + (x * x + y * y) * band.power);
    }
  }
}

}  // namespace partita::atoms
