// How each parametric layer changes under a warp.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

class Formants;
class VoicePhaseOffset;

struct WarpContext {
  const Rows& model;  ///< before the warp
  const Warp& warp;
  /// `warp.time`, but at ratio 1 through each impulsive onset. Both agree on the onsets themselves.
  TimeMap attack_map;
  const Formants* formants = nullptr;  ///< null if the envelope simply moves with the pitch
  const Rows* undissolved = nullptr;   ///< `model` before atoms became noise; null without a freeze

  /// The gain for what lies at `hz` at `time`, both before the warp.
  [[nodiscard]] double formant_gain(double time, double hz) const;
};

// These warp the `chosen` rows of the model, which rise.

[[nodiscard]] std::vector<Transient> warp_transients(const WarpContext& context,
                                                     std::span<const std::size_t> chosen);
/// Appends to `moved` those that are kept, and to `origins` the old index of each.
void warp_partials(const WarpContext& context, const std::vector<VoicePhaseOffset>& voices,
                   std::span<const std::size_t> chosen, Partials& moved,
                   std::vector<std::size_t>& origins);
/// An atom that lies on a partial takes the phase offset that this got in `partials`.
/// `phase_offsets` has the offset of each atom that was warped before, which the others follow, and
/// receives those of the chosen.
[[nodiscard]] Atoms warp_atoms(const WarpContext& context, const Partials& partials,
                               std::span<const std::size_t> origins,
                               std::span<const std::size_t> chosen,
                               std::span<std::optional<float>> phase_offsets);
/// Whether the piece of a map between two anchors holds its sound still.
[[nodiscard]] bool is_freeze(const TimeMap::Anchor& from, const TimeMap::Anchor& to);
/// Appends the frames from `first` to `last`, and those that a freeze ahead of each needs.
void warp_noise(const WarpContext& context, std::size_t first, std::size_t last, Noise& to);

}  // namespace partita::transform
