// The tones about one moment, and how much of the sound beside them they account for.
#pragma once

#include <functional>

#include "libmodel/notes/tones.hpp"

namespace partita::edit {

/// The harmonic that something goes with. All are `kNone` for what goes with no note.
struct Owner {
  std::int32_t note = kNone, voice = kNone, harmonic = kNone;
};

using OwnerTest = std::function<bool(const Owner&)>;

/// An atom, or a bin of a spectrum.
struct Spot {
  double hz, power;
  double seconds;  ///< of its window
};

/// No partial fits perfectly, so each leaves a skirt in the atoms and the residual. A tone claims
/// what lies under that skirt, and what stands above every skirt is another sound.
class Scene {
 public:
  struct Line {
    double hz;
    double power;  ///< the top of its skirt
    Owner owner;
  };

  explicit Scene(std::vector<Line> lines);

  /// From 0 to 1: how far the spot is the fitting error of a tone right beside it.
  [[nodiscard]] double tonal_share(const Spot& spot) const;
  /// From 0 to 1: how much of the spot goes with the owners that pass `test`.
  [[nodiscard]] double share(const Spot& spot, const OwnerTest& test) const;
  /// The one with the strongest claim, if the claims cover the spot.
  [[nodiscard]] Owner owner(const Spot& spot) const;

 private:
  [[nodiscard]] std::span<const Line> around(double hz) const;

  std::vector<Line> lines_;  // by frequency
};

}  // namespace partita::edit
