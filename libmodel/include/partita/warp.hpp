// How time and frequency change: time maps, pitch curves, and the two together.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#pragma GCC visibility push(default)
namespace partita {

/// A rising, piecewise linear map from source seconds to target seconds. Its first anchor is
/// (0, `delay()`). Its first and last pieces continue for ever.
class TimeMap {
 public:
  struct Anchor {
    double source = 0;
    double target = 0;
    bool operator==(const Anchor&) const = default;
  };

  /// The identity.
  TimeMap() : TimeMap(1.0) {}
  /// A constant ratio; 1.5 is longer. Throws `UsageError` unless it is finite and positive.
  explicit TimeMap(double ratio);
  /// Adds (0, 0) unless the first source is 0. Throws `Error` unless both columns rise strictly.
  explicit TimeMap(std::vector<Anchor> anchors);

  /// The seconds of silence that the map puts ahead of the sound.
  [[nodiscard]] double delay() const { return anchors_[0].target; }
  [[nodiscard]] TimeMap without_delay() const;

  [[nodiscard]] double to_target(double source) const;
  [[nodiscard]] double to_source(double target) const;
  /// The slope at `source`.
  [[nodiscard]] double ratio_at(double source) const;
  /// This map followed by `next`.
  [[nodiscard]] TimeMap then(const TimeMap& next) const;
  [[nodiscard]] bool is_identity() const;
  [[nodiscard]] std::span<const Anchor> anchors() const { return anchors_; }

  bool operator==(const TimeMap&) const = default;

 private:
  std::vector<Anchor> anchors_;
};

/// How many samples `length` becomes under `map`. Halves round to even.
[[nodiscard]] std::size_t mapped_length(std::size_t length, int rate, const TimeMap& map);

/// A frequency ratio over time, linear in semitones between its points and level beyond them.
/// Two points at one time make a step.
class PitchCurve {
 public:
  struct Point {
    double time = 0;
    double ratio = 1;
    bool operator==(const Point&) const = default;
  };

  /// No change.
  PitchCurve() : PitchCurve(1.0) {}
  explicit PitchCurve(double ratio);
  /// Throws `Error` if there is no point, a time falls, or a ratio is not finite and positive.
  explicit PitchCurve(std::vector<Point> points);
  [[nodiscard]] static PitchCurve from_semitones(double semitones);

  [[nodiscard]] double at(double time) const;
  /// Both changes at once.
  [[nodiscard]] PitchCurve times(const PitchCurve& other) const;
  /// This curve, which runs over the target time of `map`, over its source time.
  [[nodiscard]] PitchCurve before(const TimeMap& map) const;
  [[nodiscard]] bool is_constant() const;
  [[nodiscard]] bool is_identity() const { return is_constant() && points_[0].ratio == 1; }
  [[nodiscard]] std::span<const Point> points() const { return points_; }

  bool operator==(const PitchCurve&) const = default;

 private:
  std::vector<Point> points_;
};

/// A whole change of time and frequency. Both curves run over source time.
struct Warp {
  TimeMap time;
  PitchCurve pitch;
  /// How far the spectral envelope moves: `pitch` for a plain transposition, 1 to keep formants.
  PitchCurve formant;

  /// This change followed by `next`.
  [[nodiscard]] Warp then(const Warp& next) const;
  [[nodiscard]] bool is_identity() const;

  bool operator==(const Warp&) const = default;
};

}  // namespace partita
#pragma GCC visibility pop
