#include "libmodel/transform/correction.hpp"

#include <algorithm>
#include <array>

#include "libmodel/dsp/gabor.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/transform/atoms.hpp"
#include "libmodel/transform/band_errors.hpp"
#include "libmodel/transform/excerpt.hpp"

namespace partita::transform {
namespace {

constexpr double kSpanSeconds = 3;           // on the longer of the two time axes
constexpr double kLongestSourceMargin = 1;   // s; strong compression would ask for minutes
constexpr double kShortestCorrected = 0.05;  // s; a sound within one frame has no levels to follow

// Many parts answer each error at once, so each goes only part of its way.
constexpr float kKnotStep = 0.45F;
constexpr float kAtomStep = 0.5F;
constexpr float kMomentum = 0.4F;
constexpr float kLargestAtomChange = 0.5F;  // of its amplitude: further, the slope no longer holds
// How far a knot or an atom is felt from its centre, as a share of its whole length.
constexpr double kFootprint = 0.38;

/// Bins from an atom's frequency, and its share of energy there: the main lobe and the first side
/// lobes, which matter beside a band that is 30 dB weaker.
constexpr std::array<float, 5> kLobeBins{0, -1, 1, -2.4F, 2.4F};
constexpr std::array<float, 5> kLobeShares{0.6F, 0.2F, 0.2F, 0.001F, 0.001F};

dsp::Chunk silence_between(const Model& model, double start, double end) {
  const auto sample = [&](double time) {
    return std::clamp<dsp::Sample>(dsp::to_samples(time, model.rate), 0, model.length);
  };
  return {Audio(model.rate, model.channels, sample(end) - sample(start)), sample(start)};
}

/// Whether atom i must keep the waveform of a sharp attack. The atoms around a gentler onset mostly
/// hide the ends of partials, which they can do after a warp only if they move.
bool shapes_an_attack(const Model& model, std::size_t i) {
  constexpr double kLongest = 0.05;  // s
  constexpr float kSharpRiseDb = 35;
  const Onset* onset = model.atoms.duration[i] < kLongest ? attack_under(model, i) : nullptr;
  if (onset == nullptr) return false;
  const auto* above = std::ranges::upper_bound(kOnsetBandsHz, model.atoms.frequency[i]);
  return onset->rise_db[above - kOnsetBandsHz.begin() - 1] >= kSharpRiseDb;
}

/// One span's partials and atoms, with their sound kept up to date.
class SpanFit {
 public:
  /// `fixed` is the sound of the transients and the noise.
  SpanFit(Model& model, dsp::Chunk fixed, std::span<BandErrors> errors)
      : model_(model),
        errors_(errors),
        sound_(std::move(fixed)),
        steps_(model.atoms.amplitude.size()) {
    synthesis::atom_renderer(model_)(sound_.audio, sound_.first);
  }

  /// One step down the slope of the errors. After the `last`, the sound is no longer kept.
  void step(bool last) {
    dsp::Chunk whole = sound_;
    synthesis::partial_renderer(model_)(whole.audio, whole.first);
    dsp::Chunk slope{Audio(model_.rate, model_.channels, sound_.audio.length()), sound_.first};
    for (BandErrors& errors : errors_) errors.measure(whole, slope);
    scale_knots();
    move_atoms(slope.audio, last);
  }

 private:
  template <std::size_t kCount>
  [[nodiscard]] std::array<Pull, kCount> pulls_at(double time, double length, std::size_t channel,
                                                  const std::array<float, kCount>& hz) const {
    std::array<Pull, kCount> pulls;
    for (const BandErrors& errors : errors_)
      errors.add_pulls(time, kFootprint * length, channel, hz, pulls);
    return pulls;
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
          const Pull pull = pulls_at(knots.time[k], length, c, std::array{knots.frequency[k]})[0];
          knots.amplitude[k * model_.channels + c] *= std::exp(kKnotStep * pull.mean());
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
    const auto pulls = pulls_at(atoms.time[i], atoms.duration[i], channel, hz);
    float weight = 0;
    for (std::size_t n = 0; n < hz.size(); ++n) weight += kLobeShares[n] * pulls[n].weight;
    return weight;
  }

  /// An atom's phase is free too, which lets a long one mend an error that is shorter than itself.
  void move_atoms(const Audio& slope, bool last) {
    Atoms& atoms = model_.atoms;
    const double rate = model_.rate;
    for (std::size_t at = weights_.size(); at < steps_.size(); ++at) {
      weights_.push_back(weight_of(at / model_.channels, at % model_.channels));
    }
    dsp::GaborWave wave;
    for (std::size_t i = 0; i < atoms.size(); ++i) {
      if (atoms.frequency[i] == 0) continue;
      const dsp::GaborShape shape{atoms.time[i] * rate, atoms.duration[i] * rate,
                                  atoms.frequency[i] / rate};
      wave.place(shape, sound_.first, slope.length());
      for (std::size_t c = 0, at = i * model_.channels; c < model_.channels; ++c, ++at) {
        if (!(weights_[at] > 0)) continue;
        dsp::Complex& step = steps_[at];
        step = kMomentum * step +
               shape.projection(wave.correlate(slope[c])) * (kAtomStep / weights_[at]);
        const float most = kLargestAtomChange * atoms.amplitude[at];
        const auto size = static_cast<float>(std::sqrt(dsp::power<double>(step)));
        if (!std::isfinite(size)) step = 0;
        if (size > most) step *= most / size;
        if (step == dsp::Complex()) continue;
        if (!last) wave.add_to(sound_.audio[c], step);
        const dsp::Complex now = std::polar(atoms.amplitude[at], atoms.phase[at]) + step;
        atoms.amplitude[at] = static_cast<float>(std::sqrt(dsp::power<double>(now)));
        atoms.phase[at] = std::arg(now);
      }
    }
  }

  Model& model_;
  std::span<BandErrors> errors_;
  dsp::Chunk sound_;                 // without the partials
  std::vector<dsp::Complex> steps_;  // [atom][channel]
  std::vector<float> weights_;       // likewise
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

void correct_levels(const Change& change, int rounds, const Model& warped, const SpanRun& run,
                    Amplitudes& corrected, const Progress& progress) {
  if (change.model.seconds() < kShortestCorrected) return;
  const TimeMap& map = change.warp.time;
  const std::span edges = run.edges;
  const Excerpter excerpter(warped);
  const auto render_fixed = synthesis::renderer_of(warped, {.partials = false, .atoms = false});
  const auto render_tones = synthesis::renderer_of(change.model, {.atoms = false, .noise = false});
  const auto render_leftovers =
      synthesis::renderer_of(change.model, {.transients = false, .partials = false});
  ProgressMeter meter(progress, static_cast<double>(run.last - run.first));
  dsp::parallel_for(run.last - run.first, [&](std::size_t n) {
    const std::size_t span = run.first + n;
    const double start = edges[span] - kCorrectionMargin;
    const double end = edges[span + 1] + kCorrectionMargin;
    const double from = map.to_source(edges[span]);
    const double to = map.to_source(edges[span + 1]);
    if (to - from > 2 * kSpanSeconds) return;  // hurried beyond any likeness to the source
    Excerpt part = excerpter.between(start, end);
    if (part.knots.empty() && part.atoms.empty()) return;

    SourceSound source;
    source.leftovers =
        silence_between(change.model, std::max(map.to_source(start), from - kLongestSourceMargin),
                        std::min(map.to_source(end), to + kLongestSourceMargin));
    render_leftovers(source.leftovers.audio, source.leftovers.first);
    source.whole = source.leftovers;
    render_tones(source.whole.audio, source.whole.first);

    dsp::Chunk fixed = silence_between(warped, start, end);
    std::vector<BandErrors> errors = band_errors(change, source, fixed);
    if (errors.empty()) return;
    render_fixed(fixed.audio, fixed.first);
    SpanFit fit(part.model, std::move(fixed), errors);
    for (int round = 1; round <= rounds; ++round) fit.step(round == rounds);
    corrected.take(part, span == 0 ? start : edges[span],
                   span + 2 == edges.size() ? end : edges[span + 1]);
    meter.advance(1);
  });
}

}  // namespace partita::transform
