// How a change of one atom's amplitude changes the bins and bands of a `MaskingModel`.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::atoms {

/// Distortion as a polynomial in the change of one channel's complex amplitude. A band's loudness
/// is quadratic in the change, and its error is squared, so the polynomial is quartic.
struct ChangeCost {
  dsp::Complex linear, cubic;  ///< as vectors in the plane; the second goes with |change|^2 too
  float xx = 0, xy = 0, yy = 0;
  float round = 0;  ///< a further factor of |change|^2, which may be negative
  float quartic = 0;

  [[nodiscard]] float at(dsp::Complex change) const {
    const float x = change.real(), y = change.imag(), r = x * x + y * y;
    return x * (linear.real() + x * xx + 2 * y * xy) + y * (linear.imag() + y * yy) +
           r * (round + x * cubic.real() + y * cubic.imag() + r * quartic);
  }
  /// The approximate minimiser.
  [[nodiscard]] dsp::Complex best() const;
};

/// Four frames side by side.
using Quad [[gnu::vector_size(16), gnu::aligned(4)]] = float;

/// The STFT of an atom, for each length and each offset that it can have from a frame and a bin.
class AtomSpectra {
 public:
  struct Cell {
    Quad real, imaginary, power;
  };
  struct Shape {
    std::int64_t first_frame = 0;  ///< from the one at or before the atom's centre
    std::int64_t reach = 0;        ///< bins on each side
    std::size_t quads = 0;
    std::vector<Cell> cells;  ///< [quad][bin]
  };

  AtomSpectra(const hearing::MaskingModel& masking, std::span<const DictionaryScale> scales);

  [[nodiscard]] const Shape& of(const GridAtom& atom) const;
  /// exp(2 pi i `n` / `length`).
  [[nodiscard]] dsp::Complex turn(std::int64_t n, std::size_t length) const {
    return circle_[(n << (longest_ - std::countr_zero(length))) & (circle_.size() - 1)];
  }

 private:
  struct OfScale {
    std::int64_t time_step = 0, phases = 0;
    std::vector<Shape> shapes;  ///< [place in the hop][place in the bin]
  };

  std::int64_t hop_;
  int longest_;
  std::vector<OfScale> scales_;  ///< by the base-2 logarithm of the length
  std::vector<dsp::Complex> circle_;
};

/// One atom's STFT, placed among the model's frames. Use one in each thread, and keep the threads'
/// atoms apart in time.
class PlacedAtom {
 public:
  /// `loudness` weights the loudness term of the distortion. At 0, the bands are not kept up to
  /// date.
  PlacedAtom(hearing::MaskingModel& masking, const AtomSpectra& shapes, float loudness)
      : masking_(masking), shapes_(shapes), loudness_(loudness), sums_(masking.channels.size()) {}

  void place(const GridAtom& atom);
  /// The cost of a change in one channel. Sets `weight` to that of an error of amplitude 1.
  [[nodiscard]] ChangeCost cost(std::size_t channel, float& weight);
  /// Call `cost` first.
  void add(std::size_t channel, dsp::Complex change);

 private:
  /// A band's sum changes by 2 Re(conj(change) (real + i imaginary)) + |change|^2 power.
  using Sums = AtomSpectra::Cell;

  template <bool kWithBands>
  ChangeCost cost_of(std::size_t channel, float& weight);

  hearing::MaskingModel& masking_;
  const AtomSpectra& shapes_;
  float loudness_;
  const AtomSpectra::Shape* shape_ = nullptr;
  std::size_t frame_ = 0, low_ = 0, high_ = 0, skipped_ = 0, low_band_ = 0, bands_ = 0;
  std::vector<Sums> turns_;              ///< for each quad
  std::vector<std::vector<Sums>> sums_;  ///< [channel][quad][band]
};

}  // namespace partita::atoms
