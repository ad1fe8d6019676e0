// What the encoder is given for a span, and the price of a bit.
#pragma once

#include <optional>

#include <partita/coding.hpp>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/coding/encoder/ear.hpp"

namespace partita::coding {

/// What a span is coded from.
struct Material {
  Model parts;  ///< on the sound's time axis: what the layers may be taken from
  Audio sound;  ///< from sample `first` on, with a margin around the span
  std::optional<Audio> without_noise;  ///< the part of it that is no noise layer, if that is known
  std::int64_t first = 0;
  std::int64_t end = 0;  ///< of `sound`, or of the whole sound if that is sooner
  LevelAt level_at;

  /// What the tracks and the atoms should add up to.
  [[nodiscard]] const Audio& waveform() const { return without_noise ? *without_noise : sound; }
  /// A signal that lies as `sound` does, run on past the ends of the whole sound. Nobody hears what
  /// lies there, and coding a cut to silence would spoil the moments beside it.
  [[nodiscard]] Audio run_on(Audio signal) const;
  /// An error there must not be traded for one that is heard.
  void silence_outside(Audio& signal) const;
};

/// What every span of a stream may hold.
struct Recipe {
  std::vector<atoms::Scale> scales;  ///< of its atoms; none if it has none
  bool has_noise = true;
  bool keeps_unrounded = false;
  PhaseChoice phase = PhaseChoice::kWhereHeard;
};

/// The price of a bit, in the ear's cost, at which every part is kept, and at which none is.
inline constexpr double kLowestPrice = 1e-9, kHighestPrice = 1e4;

/// The price at which `bits`, which falls as the price rises, comes to `wanted`.
[[nodiscard]] double price_for(const std::function<double(double)>& bits, double wanted);

}  // namespace partita::coding
