// What the lines leave of a segment, at two rates.
#pragma once

#include <algorithm>

#include <partita/audio.hpp>
#include <partita/partials.hpp>

namespace partita::partials {

/// Most lines lie under 5 kHz, and cost a quarter as much to fit at a lowered rate. Each copy is
/// right only in its own part of the spectrum.
class Remainder {
 public:
  explicit Remainder(const Audio& sound);

  /// The copy in which to read frequencies up to `hz`.
  [[nodiscard]] const Audio& up_to(double hz) const { return hz < low_top_hz_ ? low_ : full_; }
  /// The copy in which to read one piece of a line.
  [[nodiscard]] const Audio& along(const Knots& line, std::size_t knot) const {
    return up_to(std::max(line.frequency[knot], line.frequency[knot + 1]));
  }
  [[nodiscard]] std::size_t channels() const { return full_.channels(); }
  [[nodiscard]] double seconds() const { return full_.seconds(); }
  [[nodiscard]] double nyquist() const { return full_.rate() / 2.0; }

  void add(const Knots& line, float gain);
  /// The mean square in blocks of `seconds`, in whichever copy has less left.
  [[nodiscard]] std::vector<double> powers(double seconds) const;

 private:
  Audio full_, low_;
  double low_top_hz_ = 0;
};

}  // namespace partita::partials
