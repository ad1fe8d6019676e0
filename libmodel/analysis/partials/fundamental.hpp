// The exact phase of a voice, found from its own harmonics.
#pragma once

#include <array>
#include <vector>

#include <partita/partials.hpp>

#include "libmodel/analysis/partials/remainder.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::partials {

/// A fundamental whose knots lie an even number of periods apart. A triangular window over two
/// pieces is then blind to all other multiples of half the fundamental, so one harmonic is measured
/// apart from the rest, and the noise between them apart from all.
class Fundamental {
 public:
  /// Starts from a rough contour, and follows the low harmonics of `sound` and then higher ones.
  Fundamental(const Voice& contour, const Remainder& sound);

  [[nodiscard]] std::size_t size() const { return time_.size(); }
  [[nodiscard]] Voice contour() const { return {time_, hz_}; }
  /// Whether the note between those times is more than tracked peaks can follow: it moves, or it is
  /// very brief or very deep. One that is `crowded` beats with others, which looks like movement.
  [[nodiscard]] bool outruns_peaks(double start, double end, bool crowded) const;
  /// Whether three harmonics stand out for most of that time.
  [[nodiscard]] bool has_series(double start, double end) const;
  /// Drops the knots outside those times.
  void keep(double start, double end);

  /// What a sound holds along one multiple of the fundamental.
  struct Reading {
    std::vector<dsp::Complex> phasors;  ///< [knot][channel], against that multiple's phase
    std::vector<double> power;          ///< [knot]
  };
  [[nodiscard]] Reading read(const Remainder& sound, double multiple) const;
  /// Knots [first, last) of a harmonic.
  [[nodiscard]] Knots harmonic(int number, const Reading& reading, std::size_t first,
                               std::size_t last) const;

 private:
  struct Movement {
    double moving = 0, heard = 0, pieces = 0;
  };
  [[nodiscard]] Movement movement(double start, double end) const;
  /// Whether the harmonics glide or swing together. A chord's or an echo's wander each their own
  /// way.
  [[nodiscard]] bool moves(double start, double end, bool crowded) const;
  void refine(const Remainder& sound, int harmonics);

  std::vector<double> time_, cycles_;
  std::vector<float> hz_;
  struct Estimate {
    double hz = 0, weight = 0;
  };
  std::vector<std::array<Estimate, 2>> estimates_;  // [piece], of each half of the harmonics
  std::vector<int> heard_;                          // [piece]: how many harmonics stand out
};

/// The noise at each knot of a harmonic, from the readings halfway to its two neighbours.
[[nodiscard]] std::vector<double> noise_between(const Fundamental::Reading& below,
                                                const Fundamental::Reading& above);

}  // namespace partita::partials
