// The partials of a morph: each pair becomes one.
#pragma once

#include <optional>
#include <vector>

#include "libmodel/edit/formant_glide.hpp"
#include "libmodel/edit/pairing.hpp"

namespace partita::edit {

/// The amplitudes of one sound's harmonics under the formant ceiling, frame by frame. They are its
/// spectral envelope, which can be read between them.
class HarmonicLevels {
 public:
  HarmonicLevels(const std::vector<Pair>& pairs, std::size_t side, const SoundInfo& sound,
                 const FormantGlide& glide);

  /// `harmonic` counts from 1, and may have a fraction.
  [[nodiscard]] double at(double time, double harmonic, std::size_t channel) const;

 private:
  std::size_t channels_, frames_;
  std::vector<std::vector<float>> levels_;  // [harmonic - 1][frame][channel]
};

/// Blends two sounds that have met in time, and in pitch if they have a `fundamental`. The amount,
/// the fundamental and the glide must outlive it.
class PartialBlender {
 public:
  PartialBlender(std::vector<Pair> pairs, const SoundInfo& sound, const Ramp& ramp,
                 const std::optional<Voice>& fundamental, const FormantGlide& glide);

  /// Uses up the pairs.
  [[nodiscard]] Partials blend();
  /// The gain, at most 1, of what is no harmonic: it fades where a formant has left.
  [[nodiscard]] double gain_left(std::size_t side, double time, double hz) const;

 private:
  /// One side's envelope at a frequency, and at the place from which the glide brings it there.
  struct Move {
    double before = 0, after = 0;
  };

  [[nodiscard]] Move move_at(std::size_t side, double time, double harmonic,
                             std::size_t channel) const;
  /// `own` is the side's knot, which may be absent.
  [[nodiscard]] double amplitude_of(const Pair& pair, std::size_t side, const Knots& own,
                                    double time, std::size_t channel) const;
  void add_blend(Partials& to, Pair& pair) const;

  std::vector<Pair> pairs_;
  std::size_t channels_;
  const Ramp& ramp_;
  const std::optional<Voice>& fundamental_;
  const FormantGlide& glide_;
  std::vector<HarmonicLevels> levels_;  // for each side
};

}  // namespace partita::edit
