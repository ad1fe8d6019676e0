// What each layer of a model holds.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <tuple>
#include <vector>

#include <partita/model_source.hpp>

#pragma GCC visibility push(default)
namespace partita {

enum class Layer { kTransients, kPartials, kAtoms, kNoise, kResidual };
inline constexpr std::array kLayers{Layer::kTransients, Layer::kPartials, Layer::kAtoms,
                                    Layer::kNoise, Layer::kResidual};

[[nodiscard]] std::string_view name_of(Layer layer);

/// The flag for `layer` in a `Layers`.
[[nodiscard]] auto& includes(auto& layers, Layer layer) {
  const std::array flags{&layers.transients, &layers.partials, &layers.atoms, &layers.noise,
                         &layers.residual};
  return *flags[static_cast<std::size_t>(layer)];
}

/// Where a partial, transient or atom lies, and how strong it is. Powers are means over the
/// channels.
struct Component {
  double start = 0, end = 0;  ///< s; a transient ends where it has fallen about 30 dB
  double hz = 0;              ///< the mean, weighted by energy
  double peak = 0;            ///< the highest amplitude
  double energy = 0;          ///< the integral of the squared waveform

  bool operator==(const Component&) const = default;
  bool operator<(const Component& other) const {
    return std::tie(start, end, hz, peak, energy) <
           std::tie(other.start, other.end, other.hz, other.peak, other.energy);
  }
};

/// One for each member of the layer, in its order. Noise and the residual have none.
/// Throws `Error` for an invalid model, as does `layer_energy`.
[[nodiscard]] std::vector<Component> components(const Model& model, Layer layer);

/// The sum of the members' energies, which leaves out how they interfere.
[[nodiscard]] double layer_energy(const Model& model, Layer layer);

/// How many partials, transients, atoms, noise frames or residual samples there are.
[[nodiscard]] std::size_t layer_count(const Rows& model, Layer layer);

/// How many scalars a file stores for the layer, optional columns included.
[[nodiscard]] std::size_t layer_numbers(const Rows& model, Layer layer);

struct LayerSummary {
  std::size_t count = 0, numbers = 0;
  std::size_t points = 0;  ///< the knots of partials, or the sinusoids of transients
  double energy = 0;
};

/// The three above for a model of any length, in one pass over the layer.
[[nodiscard]] LayerSummary summarise(const ModelSource& model, Layer layer);

}  // namespace partita
#pragma GCC visibility pop
