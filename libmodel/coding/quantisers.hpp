// Selecting and quantising each layer. A score is an energy times its weight in audibility, and a
// component is kept if it scores `threshold` for about as many bits as an atom takes.
#pragma once

#include <cmath>
#include <span>

#include "libmodel/analysis/segments.hpp"
#include "libmodel/coding/encoder.hpp"

namespace partita::coding {

/// The bits that so many channels take at one quality, relative to two.
[[nodiscard]] inline double cost_over_stereo(std::size_t channels) {
  return std::pow(channels / 2.0, 0.7);
}

/// What a unit of energy is worth in each component of a model.
struct Weights {
  std::vector<std::vector<float>> transients;  ///< for each sinusoid
  std::vector<float> knots, atoms;
  double level = 0;  ///< the RMS amplitude of the sound's loud parts
};

/// `sound` is the model's own rendering, which `segments` cuts.
[[nodiscard]] Weights weigh(const Model& model, const Audio& sound,
                            const analysis::Segmentation& segments);

/// The unit of the phasors' steps that suits a threshold.
[[nodiscard]] Int unit_for(double threshold, const Model& model, const Weights& weights);

[[nodiscard]] std::vector<QuantisedOnset> quantise_onsets(const Model& model);

[[nodiscard]] std::vector<QuantisedTransient> quantise_transients(const Model& model,
                                                                  const Weights& weights,
                                                                  double threshold, Int unit);

/// Fills the partials and voices of `coded`, whose onsets are the model's or none. Returns the
/// model's own version of each partial that is coded without its phase.
Partials quantise_partials(const Model& model, const Weights& weights, double threshold,
                           PhaseChoice phase, Quantised& coded);

/// Fits those of the atoms in `rows` that are worth it to `remainder` again, and takes them from it
/// as quantised. So they make up for the atoms that were dropped, and for each other's rounding.
/// `remainder` starts at sample `first` of the sound. Each result comes with its row.
[[nodiscard]] std::vector<std::pair<std::uint32_t, QuantisedAtom>> quantise_atoms(
    const Atoms& atoms, std::span<const std::uint32_t> rows, std::span<const float> weights,
    double threshold, Int unit, Audio& remainder, std::int64_t first);

/// The noise layer of one segment.
struct NoisePart {
  Noise noise;
  double origin = 0, level = 0;
};

/// Fits a noise layer like the model's to a segment, in about as much detail as suits a stream of
/// `bitrate`.
[[nodiscard]] NoisePart fit_noise(const Model& model, const analysis::Segment& segment,
                                  double bitrate);

[[nodiscard]] QuantisedNoise quantise_noise(const Model& model, std::span<const NoisePart> parts,
                                            const analysis::Segmentation& segments, double bitrate);

}  // namespace partita::coding
