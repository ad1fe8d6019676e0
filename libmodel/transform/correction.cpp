#include "libmodel/transform/correction.hpp"

#include <algorithm>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/band_errors.hpp"
#include "libmodel/transform/excerpt.hpp"
#include "libmodel/transform/octave_parts.hpp"
#include "libmodel/transform/span_fit.hpp"

namespace partita::transform {
namespace {

constexpr double kSpanSeconds = 3;           // on the longer of the two time axes
constexpr double kLongestSourceMargin = 1;   // s; strong compression would ask for minutes
constexpr double kShortestCorrected = 0.05;  // s; a sound within one frame has no levels to follow
// The lowest rate that holds this is used. Bands above it are so wide that their errors average
// out.
constexpr double kTopHz = 7000;

/// Renders any span of a model, at the rate at which it is corrected.
class SpanRenderer {
 public:
  SpanRenderer(const Rows& model, double top_hz)
      : model_(model),
        top_hz_(top_hz),
        excerpter_(model),
        fixed_(synthesis::renderer_of(model, {.partials = false, .atoms = false})) {}

  [[nodiscard]] SpanExcerpt excerpt(double start, double end) const {
    return excerpter_.between(start, end);
  }

  /// The transients and the noise.
  [[nodiscard]] dsp::Octaves fixed(double start, double end) const {
    const auto sample = [&](double time) {
      return std::clamp<dsp::Sample>(dsp::to_samples(time, model_.rate), 0, model_.length);
    };
    dsp::Octaves sound(model_.rate, model_.channels, sample(start), sample(end));
    fixed_(sound[0].audio, sound[0].first);
    const std::size_t octave = sound.lowest_with(top_hz_);
    return std::move(sound).lowered(octave);
  }

  [[nodiscard]] SourceSound source(double start, double end) const {
    const Rows parts = excerpt(start, end).model;
    dsp::Octaves leftovers = fixed(start, end);
    add_atoms(parts, leftovers);
    dsp::Octaves whole = leftovers;
    add_partials(parts, whole);
    leftovers.merge();
    whole.merge();
    return {std::move(whole), std::move(leftovers)};
  }

 private:
  const Rows& model_;
  double top_hz_;
  Excerpter excerpter_;
  synthesis::Renderer fixed_;
};

}  // namespace

std::vector<double> correction_edges(const TimeMap& map, double seconds) {
  std::vector<double> edges{0};
  while (edges.back() < seconds) {
    const double start = edges.back();
    const double end =
        std::min(start + kSpanSeconds, map.to_target(map.to_source(start) + kSpanSeconds));
    edges.push_back(std::min(std::max(end, start + kCorrectionMargin), seconds));
  }
  return edges;
}

Settings settings_of(const Model& model) {
  const auto rounds = model.provenance.parameters.find(std::string(kRounds.name));
  if (rounds == model.provenance.parameters.end() || !(rounds->second > 0)) return uncorrected();
  return Settings().set(kRounds, std::round(std::min(rounds->second, kRounds.maximum)));
}

void correct_levels(const WarpContext& context, int rounds, const Rows& warped, const SpanRun& run,
                    Amplitudes& corrected, const Progress& progress) {
  if (context.model.seconds() < kShortestCorrected) return;
  const TimeMap& map = context.warp.time;
  const std::span edges = run.edges;
  const double top_hz = highest_source(kTopHz, context.warp.pitch);
  const SpanRenderer before(context.model, top_hz);
  const SpanRenderer after(warped, top_hz);
  ProgressMeter meter(progress, static_cast<double>(run.last - run.first));
  dsp::parallel_for(run.last - run.first, [&](std::size_t n) {
    const std::size_t span = run.first + n;
    const double start = edges[span] - kCorrectionMargin;
    const double end = edges[span + 1] + kCorrectionMargin;
    const double from = map.to_source(edges[span]);
    const double to = map.to_source(edges[span + 1]);
    if (to - from > 2 * kSpanSeconds) return;  // compressed too far to compare with the source
    SpanExcerpt part = after.excerpt(start, end);
    if (part.knots.empty() && part.atoms.empty()) return;

    dsp::Octaves fixed = after.fixed(start, end);
    std::vector<BandErrors> errors =
        band_errors(context,
                    before.source(std::max(map.to_source(start), from - kLongestSourceMargin),
                                  std::min(map.to_source(end), to + kLongestSourceMargin)),
                    fixed);
    if (errors.empty()) return;
    // A slight stretch has a third resolution, which pulls against the other two and settles later.
    // It changes an attack too little to spoil it.
    const bool slight = errors.size() > 2;
    SpanFit fit(part.model, std::move(fixed), errors, !slight);
    const int steps = slight ? 2 * rounds : rounds;
    for (int step = 1; step <= steps; ++step) fit.step(step == steps);
    corrected.take(part, span == 0 ? start : edges[span],
                   span + 2 == edges.size() ? end : edges[span + 1]);
    meter.advance(1);
  });
}

}  // namespace partita::transform
