// A convolutional network over frames and keys, with built-in weights. See docs/methods/notes.md.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "libmodel/analysis/notes/features.hpp"

namespace partita::transcription {

/// What the network says of one key in one frame.
struct Activation {
  float onset = 0;     ///< the probability that a note starts here
  float sounding = 0;  ///< the probability that one sounds
  float offset = 0;    ///< semitones from the key to that note's pitch
};
using ActivationFrame = std::array<Activation, kKeys>;

/// The frames to each side on which a frame's activations depend.
inline constexpr int kReceptiveReach = 35;

[[nodiscard]] std::vector<ActivationFrame> activations(std::span<const FeatureFrame> features);

}  // namespace partita::transcription
