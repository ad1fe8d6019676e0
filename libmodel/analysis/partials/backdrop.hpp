// The spectrum of a segment and its noise floor, against which each line must prove itself.
#pragma once

#include <array>
#include <vector>

#include <partita/audio.hpp>
#include <partita/partials.hpp>

namespace partita::partials {

/// Powers are squared amplitudes summed over the channels, as `knot_power` gives them.
class Backdrop {
 public:
  explicit Backdrop(const Audio& source);

  struct Evidence {
    /// How far a line stands out of the floor beyond what noise does, in dB, times the number of
    /// windows for which it does so.
    double amount = 0;
    double height_db = 0;  ///< its mean height over the floor
  };
  /// Through the window that suits the line better.
  [[nodiscard]] Evidence evidence(const Knots& line) const;
  /// The noise around a place, as mean square for each hertz.
  [[nodiscard]] double density(double time, double hz) const;
  /// The highest power near `hz`, through the short window.
  [[nodiscard]] double power(double time, double hz) const;
  /// The power of the whole sound, through the short window.
  [[nodiscard]] double total(double time) const;

 private:
  struct View {
    View(const Audio& source, double seconds);
    [[nodiscard]] std::size_t frame_at(double time) const;
    [[nodiscard]] float power(double time, double hz) const;
    [[nodiscard]] float floor(double time, double hz) const;

    double window, hop, bin_hz;
    std::size_t bins, floors;
    std::vector<float> powers, floor_powers, totals;  // by frame
  };

  std::array<View, 2> views_;  // the long window, then the short one
};

}  // namespace partita::partials
