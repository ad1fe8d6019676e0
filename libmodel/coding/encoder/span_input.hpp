// The encoder's input for one span, and the range of the Lagrange multiplier.
#pragma once

#include <optional>

#include <partita/coding.hpp>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/coding/encoder/span.hpp"

namespace partita::coding {

/// What a span is coded from.
struct SpanInput {
  Model parts;  ///< on the sound's time axis: what the layers may be taken from
  Audio sound;  ///< from sample `first` on, with a margin around the span
  std::optional<Audio> without_noise;  ///< the part of it that is no noise layer, if that is known
  std::int64_t first = 0;
  std::int64_t end = 0;  ///< of `sound`, or of the whole sound if that is sooner
  LevelAt level_at;

  /// What the tracks and the atoms should add up to.
  [[nodiscard]] const Audio& waveform() const { return without_noise ? *without_noise : sound; }
  /// Extrapolates a signal that is aligned with `sound` past the ends of the recording. That part
  /// is never played, and coding an abrupt cut would spoil the samples beside it.
  [[nodiscard]] Audio extrapolated(Audio signal) const;
  /// Zeroes what lies outside the recording, so that no bits go into lowering an error there.
  void silence_outside(Audio& signal) const;
};

/// What every span of a stream may hold.
struct CodingTools {
  std::vector<atoms::DictionaryScale> scales;  ///< of its atoms; none if it has none
  bool has_noise = true;
  bool keeps_unrounded = false;
  PhaseChoice phase = PhaseChoice::kWhereHeard;
  int effort = 1;

  /// Of the noise and then the atoms. The third gains about 1 % of the bits.
  [[nodiscard]] int rounds() const { return 1 + effort; }
};

/// The encoder minimises distortion + lambda * bits. At the first of these Lagrange multipliers
/// every part is kept, and at the second none is.
inline constexpr double kLowestLambda = 1e-9, kHighestLambda = 1e4;

}  // namespace partita::coding
