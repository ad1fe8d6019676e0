// How each kind of part is recognised and measured against another.
#pragma once

#include <cstdint>

#include <partita/diff.hpp>
#include "libmodel/diff/matching.hpp"

namespace partita::diff {

struct PartKind {
  std::string_view name;
  double slack_seconds;  ///< as `Reach::seconds`
  bool has_pitch;        ///< false: parts pair by time alone
  std::size_t (*count)(const Model&);
  /// Equal for parts with equal numbers.
  std::uint64_t (*fingerprint)(const Model&, std::size_t);
  Component (*component)(const Rows&, std::size_t);
  /// Fills in all but `db`, `start_ms` and `end_ms`, which the components give.
  Deviation (*deviation)(const Model& a, const Model& b, const Match&);

  [[nodiscard]] Reach reach(double cents) const { return {has_pitch ? cents : 1e5, slack_seconds}; }
};

/// Onsets, transients, partials and atoms.
[[nodiscard]] std::span<const PartKind> part_kinds();

/// The spans of time over which the two layers differ.
[[nodiscard]] std::vector<Change> noise_changes(const Model& a, const Model& b,
                                                const Tolerances& tolerances);
[[nodiscard]] std::vector<Change> residual_changes(const Model& a, const Model& b,
                                                   const Tolerances& tolerances);

/// The stretch, delay, transposition and gain that best lay the strong parts of `a` on those of
/// `b`, each left out unless the parts bear it out. Absent if no change makes the two alike.
[[nodiscard]] std::optional<GlobalChange> find_global_change(const Model& a, const Model& b,
                                                             const Tolerances& tolerances);

/// Whichever is further from 0.
[[nodiscard]] inline double larger(double a, double b) { return std::abs(b) > std::abs(a) ? b : a; }

}  // namespace partita::diff
