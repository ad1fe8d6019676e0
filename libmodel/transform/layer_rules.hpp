// How each parametric layer changes under a warp.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

class Formants;

struct Change {
  const Model& model;  ///< before the warp
  const Warp& warp;
  /// `warp.time`, but at ratio 1 through each impulsive onset. Both agree on the onsets themselves.
  TimeMap attack_map;
  const Formants* formants = nullptr;  ///< null if the envelope simply moves with the pitch

  /// The gain for what lies at `hz` at `time`, both before the warp.
  [[nodiscard]] double formant_gain(double time, double hz) const;
};

[[nodiscard]] std::vector<Transient> warp_transients(const Change& change);
/// Appends to `origins` the old index of each partial that is kept.
[[nodiscard]] Partials warp_partials(const Change& change, std::vector<std::size_t>& origins);
/// An atom that lies on a partial turns as that did on its way into `partials`.
[[nodiscard]] Atoms warp_atoms(const Change& change, const Partials& partials,
                               std::span<const std::size_t> origins);
[[nodiscard]] Noise warp_noise(const Change& change);

}  // namespace partita::transform
