// What differs between two models, whatever the order of their parts.
#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/layers.hpp>
#include <partita/notes.hpp>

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

enum class Relation {
  kSame,          ///< in every layer; properties may still differ
  kGlobalChange,  ///< perhaps with other changes on top
  kEdited,
  kTwoAnalyses,  ///< of one sound, perhaps with a delay
  kUnrelated
};

/// How far apart two models sound.
struct Heard {
  double db = 0;       ///< as `measures::AudioDistance::auditory_db`
  double seconds = 0;  ///< on which it was measured: excerpts, if the sound is long
  double most_db = 0;  ///< B less A, in the place below, where that is largest
  double start = 0, end = 0, low_hz = 0, high_hz = 0;
};

/// A note that changed, or that only one model has.
struct NoteChange {
  std::optional<Note> a, b;
};

/// A partial of one model that the other has in several pieces.
struct Division {
  Component place;
  std::size_t index = 0;
  std::vector<std::size_t> pieces;  ///< in order of time
};

/// For each of `kLayers`, its share of the energy that sounds.
using LayerShares = std::array<double, kLayers.size()>;

struct Summary {
  Relation relation = Relation::kSame;
  Difference difference;
  /// It and the members below hold B against A after the global change. They are left empty if the
  /// layers are then the same, or the models are unrelated.
  std::optional<Heard> heard;
  LayerShares shares_a{}, shares_b{};
  std::size_t notes_a = 0, notes_b = 0;
  std::vector<NoteChange> notes;  ///< the loudest first
  std::vector<Division> splits;   ///< partials of A, the strongest first
  std::vector<Division> joins;    ///< partials of B, likewise
};

/// Whether `Summary::difference` gets its layers, which takes most of the time.
enum class Detail { kUnlessUnrelated, kAlways };

/// What `compare` finds, and what it comes to. Throws as that does.
[[nodiscard]] Summary summarize(const Model& a, const Model& b, const Tolerances& tolerances = {},
                                Detail detail = Detail::kUnlessUnrelated);

/// `a` after `change`, on the time axis of `b`: what `compare` holds against `b`.
[[nodiscard]] Model aligned(Model a, const Model& b, const GlobalChange& change);

}  // namespace partita::diff
#pragma GCC visibility pop
