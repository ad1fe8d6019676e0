// A model as integers: exactly what a stream holds. docs/bitstream.md says what each stands for.
#pragma once

#include <algorithm>
#include <vector>

#include <partita/model.hpp>

#include "libmodel/coding/symbols.hpp"

namespace partita::coding {

inline constexpr Bounds kSampleBounds{-(Int{1} << 40), Int{1} << 40};
inline constexpr Bounds kIndexBounds{0, Int{1} << 30};
inline constexpr Bounds kSignedBounds{-(Int{1} << 31), Int{1} << 31};
inline constexpr Bounds kMagnitudeBounds{1, 1 << 16};
inline constexpr Bounds kSideBounds{-(1 << 20), 1 << 20};
inline constexpr Bounds kScaleBounds{5, 15};
inline constexpr Bounds kPrecisionBounds{4, 24};
inline constexpr Bounds kLevelBounds{0, 1 << 16};
inline constexpr Bounds kStepBounds{-400, 200};
inline constexpr Bounds kShapeBounds{-(1 << 12), 1 << 12};

struct QuantisedOnset {
  Int sample = 0;
  bool impulsive = false;
  Int marks = 0;  ///< bit b: band b belongs to the onset

  bool operator==(const QuantisedOnset&) const = default;
};

/// The complex amplitudes of one sinusoid in all channels. Pairs of channels become mid and side.
/// The loudest of those, `lead`, is the reference and is coded in polar form; the others are coded
/// relative to its phase, with its step. If `lead` is the number of channels or more, there is no
/// mid/side transform, and the excess is the reference channel.
struct QuantisedPhasor {
  Int lead = 0, magnitude = 1;
  Int phase = 0;           ///< of `phase_count`
  std::vector<Int> sides;  ///< real and imaginary part of each other
  Int step = 0;            ///< from version 2 on

  bool operator==(const QuantisedPhasor&) const = default;
};

struct QuantisedSinusoid {
  Int frequency = 0;
  QuantisedPhasor phasor;

  bool operator==(const QuantisedSinusoid&) const = default;
};

struct QuantisedTransient {
  Int sample = 0, attack = 0, decay = 0;
  std::vector<QuantisedSinusoid> sinusoids;  ///< by frequency

  bool operator==(const QuantisedTransient&) const = default;
};

struct VoicePoint {
  Int tick = 0, frequency = 0;

  bool operator==(const VoicePoint&) const = default;
};

struct QuantisedKnot {
  Int tick = 0, frequency = 0, bandwidth = 0;
  std::vector<Int> levels;  ///< for each channel; 0 is silence
  /// For channel 0, what to add to the phase that the knot before leads to. For each other
  /// channel, how far it leads channel 0.
  std::vector<Int> phases;

  bool operator==(const QuantisedKnot&) const = default;
};

struct QuantisedPartial {
  Int precision = kPrecisionBounds.least, frequency_precision = 0;
  bool has_phase = false, has_bandwidth = false;
  Int label = kNone, voice = kNone, harmonic = kNone, onset = kNone;
  std::vector<QuantisedKnot> knots;

  bool operator==(const QuantisedPartial&) const = default;
};

struct QuantisedAtom {
  Int centre = 0;  ///< a multiple of a quarter of the length
  Int scale = 0;   ///< the length is 2^scale samples
  Int bin = 0;
  std::array<Int, 3> fine{};  ///< time, frequency and length, off that grid, in version 1
  QuantisedPhasor phasor;

  /// The order of the stream.
  [[nodiscard]] std::array<Int, 3> key() const { return {centre, -scale, bin}; }
  bool operator==(const QuantisedAtom&) const = default;
};

struct NoiseFrame {
  Int tick = 0;
  std::vector<Int> levels;     ///< for each channel; 0 is silence
  std::vector<Int> shapes;     ///< [channel][order]; 0 in a silent channel
  std::vector<Int> coherence;  ///< [channel - 1][band][real, imaginary]

  bool operator==(const NoiseFrame&) const = default;
};

struct QuantisedNoise {
  Int warp = 0, order = 0, seed = 0, precision = 0, coherence_steps = 1;
  std::vector<Int> bands;  ///< Hz, rising
  std::vector<NoiseFrame> frames;

  bool operator==(const QuantisedNoise&) const = default;
};

/// A frame of the noise of version 2, which is stated in bands.
struct BandFrame {
  Int tick = 0;
  /// For each channel, how far each band's level is from its prediction; nothing if it is silent.
  std::vector<std::vector<Int>> deltas;
  std::vector<Int> coherence;  ///< as in a `NoiseFrame`; empty if it stays as it was

  bool operator==(const BandFrame&) const = default;
};

struct BandNoise {
  Int bands = 2, step = 1;
  std::vector<BandFrame> frames;

  bool operator==(const BandNoise&) const = default;
};

/// One harmonic of a series.
struct QuantisedHarmonic {
  Int step = 0;
  std::vector<Int> magnitudes;  ///< [point][channel]; 0 is silence. Empty if it never sounds
  std::vector<Int> turns;       ///< the same shape: how far each phase is from its prediction

  bool operator==(const QuantisedHarmonic&) const = default;
};

/// A voice, with harmonics that have a knot at each of its points.
struct QuantisedSeries {
  std::vector<VoicePoint> points;
  std::vector<QuantisedHarmonic> harmonics;  ///< from the fundamental up

  bool operator==(const QuantisedSeries&) const = default;
};

/// What every packet of a stream shares.
struct Header {
  Int version = 2, rate = 0, channels = 0, length = 0, source_format = 0;

  /// Each lasts a second, but the last takes what is left. A stream of version 1 is one packet.
  [[nodiscard]] Int packets() const {
    return version == 1 ? 1 : std::max<Int>((length + rate / 2) / rate, 1);
  }
  /// The first sample of a packet, or the sound's end for the one after the last.
  [[nodiscard]] Int start_of(Int packet) const {
    return packet < packets() ? packet * rate : length;
  }

  bool operator==(const Header&) const = default;
};

/// One packet. Its times count from the start of the sound.
struct Quantised : Header {
  Int number = 0;
  Int unit = 0;  ///< in version 1, sets the steps of every phasor
  std::vector<QuantisedOnset> onsets;
  std::vector<QuantisedTransient> transients;
  std::vector<std::vector<VoicePoint>> voices;
  std::vector<QuantisedPartial> partials;
  std::vector<QuantisedAtom> atoms;  ///< by key
  QuantisedNoise noise;              ///< of version 1
  std::vector<QuantisedSeries> series;
  BandNoise band_noise;
  Int link = 0;  ///< to the packet before. `unpack` reads it, and the container writes it

  [[nodiscard]] Int first_sample() const { return start_of(number); }
  [[nodiscard]] Int end_sample() const { return start_of(number + 1); }
  [[nodiscard]] Int first_tick() const { return 1000 * number; }
  bool operator==(const Quantised&) const = default;
};

/// The model that the integers stand for.
[[nodiscard]] Model restore(const Quantised& quantised);

}  // namespace partita::coding
