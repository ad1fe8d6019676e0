// What differs between two models, whatever the order of their parts.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/layers.hpp>

#pragma GCC visibility push(default)
namespace partita::diff {

/// Differences up to these do not count.
struct Tolerances {
  double cents = 1;
  double db = 0.1;
  double ms = 0.5;
  double radians = 0.1;
  double floor_db = -HUGE_VAL;  ///< what is weaker than this, re full scale, is not compared
  double reach_cents = 100;     ///< parts further apart are two parts, not one that changed
  bool global = true;           ///< whether to look for a change of the whole
};

/// What at time t and frequency f in A lies at ratio t + delay and f 2^(semitones / 12) in B.
struct GlobalChange {
  double ratio = 1;
  double delay = 0;  ///< s
  double semitones = 0;
  double db = 0;

  [[nodiscard]] bool any() const { return *this != GlobalChange{}; }
  bool operator==(const GlobalChange&) const = default;
};

/// B less A. A "peak" is the largest deviation anywhere, in any channel.
struct Deviation {
  double cents = 0, peak_cents = 0;
  double db = 0, peak_db = 0;
  double start_ms = 0, end_ms = 0;
  double radians = 0;
  std::string_view other;  ///< names a further property that differs; static text

  /// In anything but phase.
  [[nodiscard]] bool moved(const Tolerances& tolerances) const;
};

struct Change {
  enum class Kind { kRemoved, kAdded, kChanged };

  Kind kind = Kind::kChanged;
  /// In A, after any global change; for an addition, in B. Noise and the residual change over
  /// spans of time, which have no index and no frequency.
  Component place;
  std::optional<std::size_t> index_a, index_b;
  Deviation by;
};

struct LayerDifference {
  std::string name;
  std::size_t count_a = 0, count_b = 0;
  std::vector<Change> changes;  ///< the strongest first

  [[nodiscard]] std::size_t count(Change::Kind kind) const;
};

/// An attribute, estimator or parameter with two values.
struct Property {
  std::string name, a, b;
};

struct Difference {
  GlobalChange global;
  std::vector<Property> properties;
  /// The onsets, and then each of `kLayers`: B against A after the global change.
  std::vector<LayerDifference> layers;

  [[nodiscard]] bool any() const;
};

/// Throws `Error` for an invalid model, and `UsageError` for a tolerance below 0.
[[nodiscard]] Difference compare(const Model& a, const Model& b, const Tolerances& tolerances = {});

/// `a` after `change`, on the time axis of `b`: what `compare` holds against `b`.
[[nodiscard]] Model aligned(Model a, const Model& b, const GlobalChange& change);

}  // namespace partita::diff
#pragma GCC visibility pop
