// Frames whose window reaches an attack. Placed by the time map, they would put it at the wrong
// time.
#pragma once

#include "libmodel/model/attack_map.hpp"
#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

/// The start of a sound counts as an attack out of silence, unless one lies this close to it.
inline constexpr double kOpeningSeconds = 0.02;

/// Where an onset lies in each sound.
struct Attack {
  Sample source = 0, target = 0;
  bool impulsive = true;  ///< otherwise it is a fade-in, which follows the time map
  bool opening = false;   ///< what seems to precede it is only a prediction
};

/// Replaces the bins whose power rises at an attack by those of a frame that is read at ratio 1
/// around it. The other bins stay, so a held tone is not disturbed. Allocates nothing once built.
class RisingBins {
 public:
  explicit RisingBins(std::size_t bins);

  /// `before` is the frame that ends at the attack.
  void compare_with(const Spectra& before);
  void compare_with_silence();
  /// Returns 0 for each bin of `spectra` that it took from `held`, and 1 for the others.
  std::span<const float> replace(Spectra& spectra, const Spectra& held);

 private:
  std::vector<float> limit_, power_, held_power_, kept_;
};

}  // namespace partita::vocoder
