// What the tracks leave of a segment, at two rates.
#pragma once

#include <algorithm>

#include <partita/audio.hpp>
#include <partita/partials.hpp>

namespace partita::partials {

/// Most tracks lie under 5 kHz, and cost a quarter as much to fit at a lowered rate. Each copy is
/// right only in its own part of the spectrum.
class Remainder {
 public:
  explicit Remainder(const Audio& sound);

  /// The copy in which to read frequencies up to `hz`.
  [[nodiscard]] const Audio& up_to(double hz) const { return hz < low_top_hz_ ? low_ : full_; }
  /// The copy in which to read one piece of a track.
  [[nodiscard]] const Audio& along(const Knots& track, std::size_t knot) const {
    return up_to(std::max(track.frequency[knot], track.frequency[knot + 1]));
  }
  [[nodiscard]] std::size_t channels() const { return full_.channels(); }
  [[nodiscard]] double seconds() const { return full_.seconds(); }
  [[nodiscard]] double nyquist() const { return full_.rate() / 2.0; }

  void add(const Knots& track, float gain);
  /// The mean square in blocks of `seconds`, in whichever copy has less left.
  [[nodiscard]] std::vector<double> powers(double seconds) const;

 private:
  Audio full_, low_;
  double low_top_hz_ = 0;
};

}  // namespace partita::partials
