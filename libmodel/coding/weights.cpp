// The audibility of a model's components, by the same rule that chose its atoms.
#include "libmodel/analysis/atoms/audibility.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/coding/quantisers.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/hearing/masking.hpp"

namespace partita::coding {
namespace {

constexpr double kMarginSeconds = 0.1;  // holds the windows that measure masking
constexpr double kKnotSeconds = 0.046;  // a knot is weighed as an atom of this length
// The threshold over the squared magnitude index that it stands for; larger gives finer steps.
constexpr double kFineness = 8.7;

using Rows = std::vector<std::vector<std::uint32_t>>;

/// For each segment, the places of the `times` that fall in it.
Rows rows_by_segment(std::span<const double> times, const analysis::Segmentation& segments) {
  std::vector<double> starts;
  for (std::size_t n = 1; n < segments.size(); ++n) starts.push_back(segments.start_seconds(n));
  Rows rows(segments.size());
  for (std::uint32_t row = 0; row < times.size(); ++row)
    rows[std::ranges::upper_bound(starts, times[row]) - starts.begin()].push_back(row);
  return rows;
}

}  // namespace

Weights weigh(const Model& model, const Audio& sound, const analysis::Segmentation& segments) {
  const Knots& knots = model.partials.knots;
  const Atoms& atoms = model.atoms;
  Weights weights;
  weights.level = hearing::loud_level(sound);
  weights.knots.resize(knots.size());
  weights.atoms.resize(atoms.size());
  std::vector<double> middles;
  for (const Transient& transient : model.transients) {
    middles.push_back(transient.time + transient.attack + transient.decay / 2);
    weights.transients.emplace_back(transient.frequency.size());
  }
  const Rows transient_rows = rows_by_segment(middles, segments);
  const Rows knot_rows = rows_by_segment(knots.time, segments);
  const Rows atom_rows = rows_by_segment(atoms.time, segments);

  Settings settings;
  settings.set(atoms::kHighest, atoms::kHighest.maximum).set(atoms::kAttackWeight, 0);
  const auto scales = atoms::make_scales(model.rate, settings);
  dsp::parallel_for(segments.size(), [&](std::size_t index) {
    analysis::Segment segment = segments.cut(index, kMarginSeconds, sound, model.onsets);
    segment.level = weights.level;  // a stream has one quantiser for all its passages
    if (segment.end == segment.begin) return;
    const atoms::Audibility audibility(segment, scales, settings);
    const auto weight = [&](double time, double seconds, double hz) -> float {
      const double turns = hz / model.rate;
      return turns < 0.5 ? audibility.weight({time * model.rate, seconds * model.rate, turns}) : 0;
    };
    for (const std::uint32_t n : transient_rows[index]) {
      const Transient& transient = model.transients[n];
      for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
        weights.transients[n][s] =
            weight(middles[n], 2 * (transient.attack + transient.decay), transient.frequency[s]);
      }
    }
    for (const std::uint32_t k : knot_rows[index])
      weights.knots[k] = weight(knots.time[k], kKnotSeconds, knots.frequency[k]);
    for (const std::uint32_t i : atom_rows[index])
      weights.atoms[i] = weight(atoms.time[i], atoms.duration[i], atoms.frequency[i]);
  });
  return weights;
}

Int unit_for(double threshold, const Model& model, const Weights& weights) {
  // Energy costs about loud^0.6 density^0.4, and the step at magnitude m is unit^0.6 radius^0.4.
  const double loud = hearing::loud_density(weights.level, model.rate, model.channels);
  return rounded(16 * std::log2(std::sqrt(loud) * std::pow(threshold / kFineness, 1 / 1.2) + 1e-30),
                 {-2000, 2000});
}

}  // namespace partita::coding
