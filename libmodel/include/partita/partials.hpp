// The partials layer: tracks of frequency, with amplitude and phase for each channel.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#pragma GCC visibility push(default)
namespace partita {

/// Marks a partial that has no label, voice, harmonic number or onset.
inline constexpr std::int32_t kNone = -1;

/// Knots in columns. Channel c of a partial is amplitude * cos(phase), with cubic phase between
/// knots and amplitude linear in dB (plain linear next to a zero). It is silent outside its knots.
struct Knots {
  std::vector<double> time;      ///< s; rises strictly along a partial
  std::vector<float> frequency;  ///< Hz
  std::vector<float> amplitude;  ///< [knot][channel]
  std::vector<float> phase;      ///< [knot][channel], rad
  std::vector<float> bandwidth;  ///< optional: the share of the energy that is noise, as in Loris
  std::vector<float> rotation;   ///< optional: the phase that transforms have added, rad

  [[nodiscard]] std::size_t size() const { return time.size(); }
  [[nodiscard]] std::size_t channels() const {
    return time.empty() ? 0 : amplitude.size() / time.size();
  }
  /// Appends knots [first, last) of `other`. An optional column that only one has is zero-filled.
  void append(const Knots& other, std::size_t first, std::size_t last);

  bool operator==(const Knots&) const = default;
};

/// One partial by itself, to build or to change.
struct Partial : Knots {
  std::int32_t label = kNone;
  std::int32_t voice = kNone;        ///< index into `Model::voices`
  std::int32_t harmonic = kNone;     ///< 1 is the fundamental
  std::int32_t onset = kNone;        ///< index of the onset at which it is born
  std::int32_t in_residual = kNone;  ///< 1 if a residual that `includes_layers` holds it
  std::int32_t note = kNone;         ///< the `id` of the note to which an edit has given all of it

  bool operator==(const Partial&) const = default;
};

/// Every partial of a model. Partial p owns knots [offsets[p], offsets[p + 1]).
struct Partials {
  std::vector<std::uint64_t> offsets{0};
  Knots knots;
  /// Optional columns: each is empty, or has a value for each partial.
  std::vector<std::int32_t> label, voice, harmonic, onset, in_residual{}, note{};

  [[nodiscard]] std::size_t size() const { return offsets.size() - 1; }
  [[nodiscard]] bool empty() const { return size() == 0; }
  /// A copy of one partial.
  [[nodiscard]] Partial at(std::size_t index) const;
  void push_back(const Partial& partial);

  bool operator==(const Partials&) const = default;
};

/// The fundamental of a group of harmonic partials.
struct Voice {
  std::vector<double> time;        ///< s; rises strictly
  std::vector<float> fundamental;  ///< Hz
  float confidence = 1;            ///< from 0 to 1
  /// B: harmonic h lies at h * fundamental * sqrt((1 + B h^2) / (1 + B)).
  float stiffness = 0;

  bool operator==(const Voice&) const = default;
};

}  // namespace partita
#pragma GCC visibility pop
