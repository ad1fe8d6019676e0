#include "libmodel/transform/correction.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/atoms.hpp"
#include "libmodel/transform/band_errors.hpp"
#include "libmodel/transform/excerpt.hpp"
#include "libmodel/transform/octave_parts.hpp"

namespace partita::transform {
namespace {

constexpr double kSpanSeconds = 3;           // on the longer of the two time axes
constexpr double kLongestSourceMargin = 1;   // s; strong compression would ask for minutes
constexpr double kShortestCorrected = 0.05;  // s; a sound within one frame has no levels to follow

// Many rows respond to each error at once, so a knot takes only a share of its own best step.
constexpr float kKnotStep = 0.5F;
// An atom's first step is long, to reach the errors that few atoms can correct. Later steps are
// secant steps, from the change in its gradient, and stop short of the minimum because its
// neighbours move too.
constexpr float kLongestAtomStep = 1.3F, kSecantDamping = 0.77F;
constexpr float kLargestAtomChange = 0.6F;  // of its amplitude: the gradient holds no further
// The effective half-width of a knot or an atom, as a share of its whole length.
constexpr double kFootprint = 0.38;

/// Bins from an atom's frequency, and its share of energy there: the main lobe and the first side
/// lobes, which matter beside a band that is 30 dB weaker.
constexpr std::array<float, 5> kLobeBins{0, -1, 1, -2.4F, 2.4F};
constexpr std::array<float, 5> kLobeShares{0.6F, 0.2F, 0.2F, 0.001F, 0.001F};

dsp::Octaves silence_between(const Rows& model, double start, double end) {
  const auto sample = [&](double time) {
    return std::clamp<dsp::Sample>(dsp::to_samples(time, model.rate), 0, model.length);
  };
  return {model.rate, model.channels, sample(start), sample(end)};
}

/// Whether atom i must keep the waveform of a sharp attack. The atoms around a gentler onset mostly
/// hide the ends of partials, which they can do after a warp only if they move.
bool shapes_an_attack(const Rows& model, std::size_t i) {
  constexpr double kLongest = 0.05;  // s
  constexpr float kSharpRiseDb = 35;
  const Onset* onset = model.atoms.duration[i] < kLongest ? attack_under(model, i) : nullptr;
  return onset != nullptr && rise_at(*onset, model.atoms.frequency[i]) >= kSharpRiseDb;
}

float magnitude_of(dsp::Complex z) { return static_cast<float>(std::sqrt(dsp::power<double>(z))); }

/// Renders any span of a model before its warp.
class SourceRenderer {
 public:
  explicit SourceRenderer(const Rows& model)
      : model_(model),
        excerpter_(model),
        transients_(synthesis::transient_renderer(model)),
        noise_(synthesis::noise_renderer(model)) {}

  [[nodiscard]] SourceSound between(double start, double end) const {
    const Rows parts = excerpter_.between(start, end).model;
    dsp::Octaves leftovers = silence_between(model_, start, end);
    noise_(leftovers[0].audio, leftovers[0].first);
    add_atoms(parts, leftovers);
    dsp::Octaves whole = leftovers;
    transients_(whole[0].audio, whole[0].first);
    add_partials(parts, whole);
    leftovers.merge();
    whole.merge();
    return {std::move(whole), std::move(leftovers)};
  }

 private:
  const Rows& model_;
  Excerpter excerpter_;
  synthesis::Renderer transients_, noise_;
};

/// One span's partials and atoms, with their sound kept up to date.
class SpanFit {
 public:
  /// `fixed` is the sound of the transients and the noise.
  SpanFit(Rows& model, dsp::Octaves fixed, std::span<BandErrors> errors)
      : model_(model),
        errors_(errors),
        sound_(std::move(fixed)),
        whole_(sound_),
        descent_(sound_),
        steps_(model.atoms.amplitude.size()),
        gradients_(steps_.size()),
        moves_(steps_.size()) {
    add_atoms(model_, sound_);
    for (std::size_t at = 0; at < steps_.size(); ++at)
      values_.push_back(std::polar(model.atoms.amplitude[at], model.atoms.phase[at]));
  }

  /// One step of gradient descent on the errors. Only the last writes the atoms to the model.
  void step(bool last) {
    whole_ = sound_;
    add_partials(model_, whole_);
    whole_.merge();
    descent_.clear();
    for (BandErrors& errors : errors_) errors.measure(whole_, descent_);
    descent_.merge();
    scale_knots();
    move_atoms(last);
    if (last) write_atoms();
  }

 private:
  template <std::size_t kCount>
  [[nodiscard]] std::array<BandGradient, kCount> gradients_at(
      double time, double length, std::size_t channel, const std::array<float, kCount>& hz) const {
    std::array<BandGradient, kCount> gradients;
    for (const BandErrors& errors : errors_)
      errors.add_gradients(time, kFootprint * length, channel, hz, gradients);
    return gradients;
  }

  /// Phases stay as they are, or a voice would lose its waveform.
  void scale_knots() {
    Knots& knots = model_.partials.knots;
    const auto& offsets = model_.partials.offsets;
    for (std::size_t p = 0; p + 1 < offsets.size(); ++p) {
      for (std::size_t k = offsets[p]; k < offsets[p + 1]; ++k) {
        const double length = knots.time[std::min<std::size_t>(k + 1, offsets[p + 1] - 1)] -
                              knots.time[k > offsets[p] ? k - 1 : k];
        for (std::size_t c = 0; c < model_.channels; ++c) {
          const BandGradient gradient =
              gradients_at(knots.time[k], length, c, std::array{knots.frequency[k]})[0];
          knots.amplitude[k * model_.channels + c] *= std::exp(kKnotStep * gradient.mean());
        }
      }
    }
  }

  /// The weight that the bands give to a change of atom i. It hardly changes from step to step.
  [[nodiscard]] float weight_of(std::size_t i, std::size_t channel) const {
    if (shapes_an_attack(model_, i)) return 0;
    const Atoms& atoms = model_.atoms;
    std::array<float, kLobeBins.size()> hz{};
    for (std::size_t n = 0; n < hz.size(); ++n)
      hz[n] = atoms.frequency[i] + kLobeBins[n] / atoms.duration[i];
    const auto gradients = gradients_at(atoms.time[i], atoms.duration[i], channel, hz);
    float weight = 0;
    for (std::size_t n = 0; n < hz.size(); ++n) weight += kLobeShares[n] * gradients[n].weight;
    return weight;
  }

  /// An atom's phase is free too, which lets a long one correct an error that is shorter than
  /// itself.
  void move_atoms(bool last) {
    const Atoms& atoms = model_.atoms;
    for (std::size_t at = weights_.size(); at < steps_.size(); ++at) {
      weights_.push_back(weight_of(at / model_.channels, at % model_.channels));
    }
    dsp::GaborWave wave;
    for (std::size_t i = 0; i < atoms.size(); ++i) {
      if (atoms.frequency[i] == 0) continue;
      const auto [octave, shape] = place_atom(atoms, i, sound_, wave);
      for (std::size_t c = 0, at = i * model_.channels; c < model_.channels; ++c, ++at) {
        if (!(weights_[at] > 0)) continue;
        dsp::Complex& step = steps_[at];
        const dsp::Complex gradient =
            shape.projection(wave.correlate(descent_[octave].audio[c])) / weights_[at];
        const float curvature =
            ((std::exchange(gradients_[at], gradient) - gradient) * std::conj(step)).real() /
            (dsp::power(step) + 1e-37F);
        step = gradient / std::max(1 / kLongestAtomStep, curvature / kSecantDamping);
        const float most = kLargestAtomChange * magnitude_of(values_[at] + moves_[at]);
        const float size = magnitude_of(step);
        if (!std::isfinite(size)) step = 0;
        if (size > most) step *= most / size;
        if (step == dsp::Complex()) continue;
        if (!last) wave.add_to(sound_[octave].audio[c], step);
        moves_[at] += step;
      }
    }
  }

  void write_atoms() {
    for (std::size_t at = 0; at < moves_.size(); ++at) {
      if (moves_[at] == dsp::Complex()) continue;
      model_.atoms.amplitude[at] = magnitude_of(values_[at] + moves_[at]);
      model_.atoms.phase[at] = std::arg(values_[at] + moves_[at]);
    }
  }

  Rows& model_;
  std::span<BandErrors> errors_;
  dsp::Octaves sound_;  // without the partials, and not merged
  dsp::Octaves whole_, descent_;
  // [atom][channel]: the value at the start, the last step and its gradient, and the sum of the
  // steps
  std::vector<dsp::Complex> values_, steps_, gradients_, moves_;
  std::vector<float> weights_;  // likewise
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
  const Excerpter excerpter(warped);
  const auto render_fixed = synthesis::renderer_of(warped, {.partials = false, .atoms = false});
  const SourceRenderer source(context.model);
  ProgressMeter meter(progress, static_cast<double>(run.last - run.first));
  dsp::parallel_for(run.last - run.first, [&](std::size_t n) {
    const std::size_t span = run.first + n;
    const double start = edges[span] - kCorrectionMargin;
    const double end = edges[span + 1] + kCorrectionMargin;
    const double from = map.to_source(edges[span]);
    const double to = map.to_source(edges[span + 1]);
    if (to - from > 2 * kSpanSeconds) return;  // compressed too far to compare with the source
    SpanExcerpt part = excerpter.between(start, end);
    if (part.knots.empty() && part.atoms.empty()) return;

    dsp::Octaves fixed = silence_between(warped, start, end);
    std::vector<BandErrors> errors =
        band_errors(context,
                    source.between(std::max(map.to_source(start), from - kLongestSourceMargin),
                                   std::min(map.to_source(end), to + kLongestSourceMargin)),
                    fixed);
    if (errors.empty()) return;
    render_fixed(fixed[0].audio, fixed[0].first);
    SpanFit fit(part.model, std::move(fixed), errors);
    // The fine resolution of a slight stretch pulls against the other two, and settles later.
    const int steps = rounds * static_cast<int>(errors.size()) / 2;
    for (int step = 1; step <= steps; ++step) fit.step(step == steps);
    corrected.take(part, span == 0 ? start : edges[span],
                   span + 2 == edges.size() ? end : edges[span + 1]);
    meter.advance(1);
  });
}

}  // namespace partita::transform
