// The audibility of a model's components, by the same rule that chose its atoms.
#include "libmodel/analysis/atoms/audibility.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/coding/quantisers.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::coding {
namespace {

constexpr double kMarginSeconds = 0.1;
constexpr double kKnotSeconds = 0.046;
// The threshold over the squared magnitude index that it stands for; larger gives finer steps.
constexpr double kFineness = 8.7;

struct Query {
  double time, seconds, hz;
  float* weight;
};

}  // namespace

Weights weigh(const Model& model, const Audio& sound, const analysis::Segmentation& segments) {
  Weights weights;
  std::vector<double> starts;
  for (std::size_t n = 1; n < segments.size(); ++n) starts.push_back(segments.start_seconds(n));
  std::vector<std::vector<Query>> queries(segments.size());
  const auto ask = [&](const Query& query) {
    queries[std::ranges::upper_bound(starts, query.time) - starts.begin()].push_back(query);
  };
  weights.transients.resize(model.transients.size());
  for (std::size_t n = 0; n < model.transients.size(); ++n) {
    const Transient& transient = model.transients[n];
    weights.transients[n].resize(transient.frequency.size());
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      ask({transient.time + transient.attack + transient.decay / 2,
           2 * (transient.attack + transient.decay), transient.frequency[s],
           &weights.transients[n][s]});
    }
  }
  const Knots& knots = model.partials.knots;
  weights.knots.resize(knots.size());
  for (std::size_t k = 0; k < knots.size(); ++k) {
    ask({knots.time[k], kKnotSeconds, knots.frequency[k], &weights.knots[k]});
  }
  const Atoms& atoms = model.atoms;
  weights.atoms.resize(atoms.size());
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    ask({atoms.time[i], atoms.duration[i], atoms.frequency[i], &weights.atoms[i]});
  }

  Settings settings;
  settings.set(atoms::kHighest, atoms::kHighest.maximum).set(atoms::kAttackWeight, 0);
  const auto scales = atoms::make_scales(model.rate, settings);
  dsp::parallel_for(segments.size(), [&](std::size_t index) {
    const analysis::Segment segment = segments.cut(index, kMarginSeconds, sound, model.onsets);
    if (index == 0) weights.level = segment.level;
    if (segment.end == segment.begin) return;
    const atoms::Audibility audibility(segment, scales, settings);
    for (const Query& query : queries[index]) {
      const double turns = query.hz / model.rate;
      *query.weight =
          turns < 0.5
              ? audibility.weight({query.time * model.rate, query.seconds * model.rate, turns})
              : 0;
    }
  });
  return weights;
}

Int unit_for(double threshold, const Model& model, const Weights& weights) {
  // Energy costs about loud^0.6 density^0.4, and the step at magnitude m is unit^0.6 radius^0.4.
  const double loud = dsp::square(weights.level) * model.channels * model.rate / 44100;
  return rounded(16 * std::log2(std::sqrt(loud) * std::pow(threshold / kFineness, 1 / 1.2) + 1e-30),
                 {-2000, 2000});
}

}  // namespace partita::coding
