// What one atom does to the spectra and the bands of an `Ear`.
#pragma once

#include <map>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/coding/encoder/ear.hpp"
#include "libmodel/coding/encoder/phasor_choice.hpp"

namespace partita::coding {

/// Four frames side by side.
using Quad [[gnu::vector_size(16), gnu::aligned(4)]] = float;

/// The spectra of the atoms of each scale, for each place that one can have among frames and bins.
class ImprintShapes {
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

  ImprintShapes(const Ear& ear, std::span<const atoms::Scale> scales);

  [[nodiscard]] const Shape& of(const QuantisedAtom& atom) const;
  /// exp(2 pi i `n` / 2^`scale`).
  [[nodiscard]] dsp::Complex turn(std::int64_t n, Int scale) const {
    return circle_[(n << (longest_ - scale)) & (circle_.size() - 1)];
  }

 private:
  struct OfScale {
    std::int64_t time_step = 0, phases = 0;
    std::vector<Shape> shapes;  ///< [place in the hop][place in the bin]
  };

  std::int64_t hop_;
  Int longest_;
  std::array<OfScale, kScaleBounds.most + 1> scales_;
  std::vector<dsp::Complex> circle_;
};

/// Use one in each thread, and keep the threads' atoms apart in time.
class Imprint {
 public:
  /// The errors of loudness count `loudness` times as much as they would. At 0, the ear's bands are
  /// not kept up to date.
  Imprint(Ear& ear, const ImprintShapes& shapes, float loudness)
      : ear_(ear), shapes_(shapes), loudness_(loudness), sums_(ear.channels.size()) {}

  void place(const QuantisedAtom& atom);
  /// The cost of a change in one channel. Sets `weight` to that of an error of amplitude 1.
  [[nodiscard]] ChangeCost cost(std::size_t channel, float& weight);
  /// Call `cost` first.
  void add(std::size_t channel, dsp::Complex change);

 private:
  /// A band's sum changes by 2 Re(conj(change) (real + i imaginary)) + |change|^2 power.
  using Sums = ImprintShapes::Cell;

  template <bool kWithBands>
  ChangeCost cost_of(std::size_t channel, float& weight);

  Ear& ear_;
  const ImprintShapes& shapes_;
  float loudness_;
  const ImprintShapes::Shape* shape_ = nullptr;
  std::size_t frame_ = 0, low_ = 0, high_ = 0, skipped_ = 0, low_band_ = 0, bands_ = 0;
  std::vector<Sums> turns_;              ///< for each quad
  std::vector<std::vector<Sums>> sums_;  ///< [channel][quad][band]
};

}  // namespace partita::coding
