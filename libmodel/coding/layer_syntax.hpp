// The parts of the stream. Each function writes its layer, or reads it.
#pragma once

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

/// What is known of a phasor before it is coded.
struct PhasorHint {
  Int place = 0;  ///< a context for its frequency or length
  Int near_magnitude = 0, wide_magnitude = 0;
  /// The magnitude, lead and first side of a phasor that probably has the same stereo image.
  Int magnitude = 1, lead = 0;
  std::array<Int, 2> side{};

  void remember(const QuantisedPhasor& phasor);
};

/// `fields` is the layer's field for magnitudes, which those for phases, leads and sides follow.
void transfer_phasor(Symbols& symbols, Field fields, QuantisedPhasor& phasor, const Header& header,
                     const PhasorHint& hint);

/// Where a harmonic of a voice is, on its way to a point.
[[nodiscard]] BitRegion region_of(std::span<const VoicePoint> points, std::size_t point,
                                  Int harmonic);
void transfer_voice(Symbols& symbols, std::vector<VoicePoint>& points, Int origin);
void transfer_partials(Symbols& symbols, Quantised& model);
void transfer_series(Symbols& symbols, Quantised& model);
void transfer_atoms(Symbols& symbols, Quantised& model);
void transfer_band_noise(Symbols& symbols, Quantised& model);
void transfer_noise(Symbols& symbols, Quantised& model);

/// Predicts the shapes of noise frames from those already coded.
class ShapePredictor {
 public:
  ShapePredictor(Int channels, Int order) : order_(order), last_(channels * order), mean_(last_) {}

  [[nodiscard]] Int predict(std::size_t index) const;
  /// Call it for each index in turn, except in a silent channel.
  void update(std::size_t index, Int shape);

 private:
  std::size_t order_;
  std::vector<Int> last_, mean_;  ///< in sixteenths
};

/// A time-frequency cell of a packet. Its atoms share one quantiser step.
struct StepCell {
  static constexpr Int kTimes = 8, kBands = 19;  ///< in a second, and in all

  StepCell(const QuantisedAtom& atom, const Quantised& packet)
      : time((atom.centre - packet.first_sample()) * kTimes / packet.rate),
        band(size_class((atom.bin << 10) >> atom.scale, kBands - 1)) {}

  Int time, band;
};

/// How many steps of phase a phasor of this magnitude has.
[[nodiscard]] inline Int phase_count(Int version, Int magnitude) {
  return 4 * magnitude + (version == 1 ? 0 : 3);
}

/// How many steps of phase a partial of this precision has: about 2^(precision / 2).
[[nodiscard]] constexpr Int phase_steps(Int precision) {
  return (Int{2 + precision % 2} << precision / 2) / 2;
}

}  // namespace partita::coding
