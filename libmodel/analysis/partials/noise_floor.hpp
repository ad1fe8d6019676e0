// The spectrum of a segment and its noise floor, against which each track must prove itself.
#pragma once

#include <array>
#include <vector>

#include <partita/audio.hpp>
#include <partita/partials.hpp>

namespace partita::partials {

/// Powers are squared amplitudes summed over the channels, as `knot_power` gives them.
class NoiseFloor {
 public:
  explicit NoiseFloor(const Audio& source);

  /// A track's SNR beyond what the peaks of noise reach, in dB, times the number of windows for
  /// which it has it, through the window that suits it better.
  [[nodiscard]] double prominence(const Knots& track) const;
  /// The noise around a knot, as mean square for each hertz.
  [[nodiscard]] double density(const Knots& track, std::size_t knot) const;
  /// The power of the whole sound, through the short window.
  [[nodiscard]] double total(double time) const;

 private:
  struct View {
    View(const Audio& source, double seconds);
    [[nodiscard]] std::size_t frame_at(double time) const;
    [[nodiscard]] float power(double time, double hz) const;
    [[nodiscard]] float floor(const Knots& track, std::size_t knot) const;

    double window, hop, bin_hz;
    std::size_t bins, floors;
    std::vector<float> powers, floor_powers, totals;  // by frame
  };

  std::array<View, 2> views_;  // the long window, then the short one
};

}  // namespace partita::partials
