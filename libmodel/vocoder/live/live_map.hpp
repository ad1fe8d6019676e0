// The recent part of a time map that grows as a sound arrives.
#pragma once

#include <vector>

#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder::live {

struct Ratios {
  double ratio = 1, pitch = 1, formant = 1;

  [[nodiscard]] double stretch() const { return ratio * pitch; }
  bool operator==(const Ratios&) const = default;
};

/// Relates three clocks, in samples: the source's, the stretched sound's (the target), and that of
/// the output, which is the target resampled. Allocates nothing once built.
class LiveMap {
 public:
  /// `capacity` must exceed the samples by which the source runs ahead of what is forgotten.
  explicit LiveMap(std::size_t capacity);

  /// `ratios` holds from `source` on, which is no earlier than at the last call.
  void set(Sample source, const Ratios& ratios);
  [[nodiscard]] const Ratios& latest() const { return knots_.back().ratios; }
  void forget_before(double output);
  void restart();

  [[nodiscard]] double target_at(double source) const;
  [[nodiscard]] double source_at(double target) const;
  [[nodiscard]] const Ratios& ratios_at(double target) const;
  /// Where in the target an output sample is read.
  [[nodiscard]] double position_of(double output) const;
  /// Whether the outputs from `first` to `last` lie one sample apart in the target.
  [[nodiscard]] bool is_unresampled(Sample first, Sample last) const;

 private:
  struct Clocks {
    double source = 0, target = 0, output = 0;
  };
  using Clock = double Clocks::*;
  struct Knot {
    Clocks at, speed{1, 1, 1};  // which holds until the next knot
    Ratios ratios;
  };
  [[nodiscard]] std::size_t piece(Clock clock, double value) const;
  [[nodiscard]] double convert(Clock from, Clock to, double value) const;

  std::vector<Knot> knots_;
};

}  // namespace partita::vocoder::live
