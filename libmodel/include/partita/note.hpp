// A note of a model: when it is played, and what it is expected to sound like.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <partita/partials.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// One note, or one voiced stretch of speech. It is no layer, and is not rendered. Its expected
/// spectrum gives it a share of every layer: harmonic h has the amplitude gain * weight[h - 1], at
/// h * fundamental * sqrt((1 + B h^2) / (1 + B)), where B is `stiffness`.
struct Note {
  std::int32_t voice = kNone;  ///< the `id` that it had when it was found; a split leaves it
  double start = 0, end = 0;   ///< s; its reverberation outlasts the end
  double hz = 0;               ///< the centre of its pitch
  double level_db = 0;         ///< the peak of all harmonics together; a full-scale sine has 0
  double confidence = 0;       ///< the probability that it is a note, from 0 to 1
  double vibrato_hz = 0;       ///< 0 if it has no vibrato
  double vibrato_cents = 0;    ///< how far the pitch swings to each side
  double decay_db_per_s = 0;   ///< how fast the level falls from its peak to its end
  double stiffness = 0;        ///< the inharmonicity of a stiff string
  std::int32_t id = kNone;     ///< no edit or transform changes it, or gives it to another note
  std::string instrument{};    ///< as a score names it

  /// Its curves, which are linear between their points. It is silent outside them.
  std::vector<double> time{};        ///< s; rises strictly
  std::vector<float> fundamental{};  ///< Hz
  std::vector<float> gain{};         ///< the root of the sum of its harmonics' squared amplitudes
  std::vector<float> weight{};       ///< for each harmonic; their squares add up to 1

  bool operator==(const Note&) const = default;
};

}  // namespace partita
#pragma GCC visibility pop
