// Runs each stage over every segment, and joins the results into layers.
#include <algorithm>
#include <cmath>

#include <partita/analysis.hpp>

#include "libmodel/analysis/onsets/description.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/joining.hpp"
#include "libmodel/analysis/partials/notes.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/analysis/segments.hpp"
#include "libmodel/analysis/stage_cache.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/model/numbers.hpp"
#include "libmodel/params/settings_log.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace analysis {
namespace {

/// What a stage needs around a segment, and its rough share of the time, for the progress bar.
struct Pass {
  double margin_seconds;
  double cost;
};
constexpr Pass kOnsetPass{0.5, 1};
constexpr Pass kTransientPass{0.4, 1};
constexpr Pass kAtomPass{0.3, 8};
constexpr Pass kNoisePass{0.2, 2};
constexpr double kPartialCost = 8;

constexpr double kClosestOnsets = 0.002;     // s; closer, two segments have found the same one
constexpr std::size_t kSegmentsAtOnce = 64;  // bounds the memory that unjoined partials take

const Registry& checked_registry(const AnalysisOptions& options) {
  static const Registry built_in;
  const Registry& registry = options.registry != nullptr ? *options.registry : built_in;
  registry.check(options.settings);
  return registry;
}

double origin_of(const Segment& segment) {
  return static_cast<double>(segment.first) / segment.source.rate();
}

/// Takes what `known` renders out of the remainder, whose margins stay silent beyond the recording.
void subtract(const synthesis::Renderer& known, Segment& segment) {
  Audio& remainder = segment.remainder;
  const std::int64_t from = std::max<std::int64_t>(segment.first, 0);
  const std::size_t to = std::min(segment.first + remainder.length(), segment.recording_length);
  Audio explained(remainder.rate(), remainder.channels(), to - from);
  known(explained, from);
  remainder.add(explained, from - segment.first, -1);
}

/// The cut at the end of a recording is no onset, but a click on its last sample is.
bool is_the_end(const Audio& source, double time) {
  constexpr double kBefore = 0.02;   // s, in which a sound that is cut off was as loud
  constexpr double kClickRise = 30;  // in power: more than the pulses of a sawtooth
  if (time < source.seconds() - kClosestOnsets) return false;
  const std::int64_t at = std::llround(time * source.rate());
  const double before =
      hearing::mean_square(source, at - std::llround(kBefore * source.rate()), at);
  return hearing::mean_square(source, at, static_cast<std::int64_t>(source.length())) <=
         kClickRise * before;
}

void shift(std::vector<double>& times, double by) {
  for (double& time : times) time += by;
}

/// The parts of a recording's contours that lie in a segment, in its time.
std::vector<Voice> within(std::span<const Voice> contours, const Segment& segment) {
  const double origin = origin_of(segment);
  std::vector<Voice> parts;
  for (const Voice& contour : contours) {
    const double start = std::max(contour.time.front(), origin);
    const double end = std::min(contour.time.back(), origin + segment.source.seconds());
    if (end > start)
      shift(parts.emplace_back(partials::contour_between(contour, start, end)).time, -origin);
  }
  return parts;
}

class Pipeline {
 public:
  Pipeline(const Audio& source, const AnalysisOptions& options, double total_cost)
      : source_(source),
        settings_(options.settings),
        registry_(checked_registry(options)),
        cache_(options.cache),
        given_pitches_(options.pitches),
        segments_(source, settings_[kSegmentLength]),
        meter_(options.progress, total_cost),
        spent_(segments_.size()) {
    require_finite(source);
    model_.rate = source.rate();
    model_.channels = source.channels();
    model_.length = source.length();
    // Given pitches must be as sound as a model's own voices.
    model_.voices = given_pitches_.value_or(std::vector<Voice>());
    validate(model_);
    model_.voices.clear();
  }

  void find_onsets() {
    const OnsetStage& stage = use<Stage::kOnsets>();
    std::vector<std::vector<Onset>> found(segments_.size());
    each_segment(kOnsetPass, all(), [&](std::size_t index, const Segment& segment) {
      std::vector<double> times = run(Stage::kOnsets, stage, segment);
      std::sort(times.begin(), times.end());
      for (const double local : times) {
        const double time = std::max(local + origin_of(segment), 0.0);
        if (!segments_.owns(index, time) || is_the_end(source_, time)) continue;
        found[index].push_back(onsets::describe(source_, time));
      }
    });
    for (const auto& part : found) {
      for (const Onset& onset : part) {
        if (model_.onsets.empty() || onset.time > model_.onsets.back().time + kClosestOnsets) {
          model_.onsets.push_back(onset);
        }
      }
    }
  }

  void find_transients() {
    const TransientStage& stage = use<Stage::kTransients>();
    std::vector<std::vector<Transient>> found(segments_.size());
    each_segment(kTransientPass, all(), [&](std::size_t index, const Segment& segment) {
      for (Transient& transient : run(Stage::kTransients, stage, segment)) {
        transient.time += origin_of(segment);
        if (!segments_.owns(index, transient.time)) continue;
        spent_[index] += numbers::transient(transient.frequency.size(), model_.channels);
        found[index].push_back(std::move(transient));
      }
    });
    for (const auto& part : found) {
      model_.transients.insert(model_.transients.end(), part.begin(), part.end());
    }
  }

  void find_partials() {
    const bool voices = settings_.on(kVoices);
    const PitchStage* pitch = voices && !given_pitches_ ? &use<Stage::kPitch>() : nullptr;
    const PeakStage& finder = use<Stage::kPeaks>();
    const TrackingStage& tracking = use<Stage::kTracking>();
    const Pass pass{partials::margin_seconds(settings_), kPartialCost};
    partials::Joiner joiner(model_);
    for (std::size_t first = 0; first < segments_.size(); first += kSegmentsAtOnce) {
      const std::size_t count = std::min(kSegmentsAtOnce, segments_.size() - first);
      std::vector<partials::Found> found(count);
      each_segment(pass, {first, 1, count}, [&](std::size_t index, Segment& segment) {
        if (pitch != nullptr) segment.pitches = run(Stage::kPitch, *pitch, segment);
        if (voices && given_pitches_) segment.pitches = within(*given_pitches_, segment);
        const auto peaks_of = [&](const Segment& rest) {
          return remembered(Stage::kPeaks, rest,
                            [&] { return peaks::find_peaks(rest, finder, settings_); });
        };
        partials::Found& part = found[index - first];
        part = remembered(Stage::kTracking, segment,
                          [&] { return partials::find(segment, peaks_of, tracking, settings_); });
        for (Voice& voice : part.voices) shift(voice.time, origin_of(segment));
        for (Partial& partial : part.partials) {
          shift(partial.time, origin_of(segment));
          const auto knots = std::count_if(partial.time.begin(), partial.time.end(),
                                           [&](double t) { return segments_.owns(index, t); });
          spent_[index] += numbers::partial(knots, model_.channels);
        }
      });
      for (std::size_t index = first; index < first + count; ++index) {
        const bool last = index + 1 == segments_.size();
        joiner.add(std::move(found[index - first]),
                   last ? std::nullopt : std::optional(segments_.start_seconds(index + 1)));
      }
    }
    joiner.finish();
  }

  /// Neighbours take turns, so that the later one sees the atoms that reach across their boundary.
  void find_atoms() {
    const AtomStage& stage = use<Stage::kAtoms>();
    std::vector<Atoms> found(segments_.size());
    const std::size_t turns = registry_.chosen(Stage::kAtoms, settings_).needs_neighbours ? 2 : 1;
    for (std::size_t parity = 0; parity < turns; ++parity) {
      const Range turn{parity, turns, (segments_.size() + turns - 1 - parity) / turns};
      each_segment(kAtomPass, turn, [&](std::size_t index, const Segment& segment) {
        Atoms atoms = run(Stage::kAtoms, stage, segment);
        round_values(atoms, origin_of(segment), settings_.integer(kRoundingBits));
        found[index] = own_rows(std::move(atoms), index, segment);
        spent_[index] += found[index].size() * numbers::atom(model_.channels);
      });
      for (std::size_t index = parity; index < found.size(); index += turns) {
        model_.atoms.append(found[index], 0, found[index].size());
        found[index] = {};
      }
    }
  }

  void find_noise() {
    const NoiseStage& stage = use<Stage::kNoise>();
    std::vector<Noise> found(segments_.size());
    each_segment(kNoisePass, all(), [&](std::size_t index, const Segment& segment) {
      found[index] = own_rows(run(Stage::kNoise, stage, segment), index, segment);
      round_values(found[index], settings_.integer(kRoundingBits));
    });
    for (Noise& part : found) {
      model_.noise.append(part, 0, part.size());
      part = {};
    }
  }

  Model finish() {
    for (const ParameterSpec& spec : pipeline_parameters()) record(spec);
    return std::move(model_);
  }

 private:
  struct Range {
    std::size_t first, step, count;
  };
  [[nodiscard]] Range all() const { return {0, 1, segments_.size()}; }

  void record(const ParameterSpec& spec) {
    model_.provenance.parameters[std::string(spec.name)] = peek(settings_, spec);
  }

  /// The chosen estimator of a stage, noted in the provenance.
  template <Stage kStage>
  const std::variant_alternative_t<static_cast<std::size_t>(kStage), decltype(Estimator::run)>&
  use() {
    constexpr auto kIndex = static_cast<std::size_t>(kStage);
    const Estimator& estimator = registry_.chosen(kStage, settings_);
    model_.provenance.estimators[std::string(kStageNames[kIndex])] = estimator.name;
    if (settings_.log) settings_.log->note_estimator(kStageNames[kIndex], estimator.name);
    for (const ParameterSpec& spec : estimator.parameters) record(spec);
    return std::get<kIndex>(estimator.run);
  }

  template <class Compute, class Result = std::invoke_result_t<Compute>>
  Result remembered(Stage stage, const Segment& segment, const Compute& compute) const {
    if (cache_ == nullptr) return compute();
    return std::get<Result>(
        cache_->fetch(inputs_of(stage, segment, registry_, settings_), compute));
  }

  template <class Function>
  typename Function::result_type run(Stage stage, const Function& function,
                                     const Segment& segment) const {
    return remembered(stage, segment, [&] { return function(segment, settings_); });
  }

  void each_segment(const Pass& pass, const Range& range,
                    const std::function<void(std::size_t, Segment&)>& work) {
    // Each segment renders what is known again, which spares a second copy of the whole sound.
    const synthesis::Renderer known = synthesis::waveform_renderer(model_);
    dsp::parallel_for(range.count, [&](std::size_t n) {
      const std::size_t index = range.first + n * range.step;
      Segment segment = segments_.cut(index, pass.margin_seconds, source_, model_.onsets);
      subtract(known, segment);
      if (segment.end > segment.begin) {
        const auto samples = static_cast<double>((segment.end - segment.begin) * model_.channels);
        segment.numbers_spent = static_cast<double>(spent_[index]) * model_.rate / samples;
        work(index, segment);
      }
      meter_.advance(pass.cost / static_cast<double>(segments_.size()));
    });
  }

  /// The rows of a layer that belong to this segment, in the recording's time.
  template <class Layer>
  [[nodiscard]] Layer own_rows(Layer found, std::size_t index, const Segment& segment) const {
    shift(found.time, origin_of(segment));
    Layer kept;
    for (std::size_t row = 0; row < found.size(); ++row) {
      if (segments_.owns(index, found.time[row])) kept.append(found, row, row + 1);
    }
    return kept;
  }

  const Audio& source_;
  const Settings& settings_;
  const Registry& registry_;
  StageCache* cache_;
  const std::optional<std::vector<Voice>>& given_pitches_;
  Segmentation segments_;
  ProgressMeter meter_;
  std::vector<std::size_t> spent_;  // numbers, for each segment

  Model model_;
};

struct Step {
  const ParameterSpec& enabled;
  double cost;
  void (Pipeline::*run)();
};

constexpr std::array kSteps{
    Step{kOnsetsEnabled, kOnsetPass.cost, &Pipeline::find_onsets},
    Step{kTransientsEnabled, kTransientPass.cost, &Pipeline::find_transients},
    Step{kPartialsEnabled, kPartialCost, &Pipeline::find_partials},
    Step{kAtomsEnabled, kAtomPass.cost, &Pipeline::find_atoms},
    Step{kNoiseEnabled, kNoisePass.cost, &Pipeline::find_noise},
};

}  // namespace
}  // namespace analysis

Model analyze(Audio audio, const AnalysisOptions& options) {
  double total_cost = 0;
  for (const auto& step : analysis::kSteps) {
    if (options.settings.on(step.enabled)) total_cost += step.cost;
  }
  analysis::Pipeline pipeline(audio, options, total_cost);
  for (const auto& step : analysis::kSteps) {
    if (options.settings.on(step.enabled)) (pipeline.*step.run)();
  }
  Model model = pipeline.finish();
  if (options.keep_residual) {
    synthesis::mix_into(audio, synthesis::waveform_renderer(model), -1);
    model.residual = Residual{std::move(audio), {}};
  }
  return model;
}

std::vector<Onset> find_onsets(const Audio& audio, const AnalysisOptions& options) {
  analysis::Pipeline pipeline(audio, options, analysis::kOnsetPass.cost);
  pipeline.find_onsets();
  return pipeline.finish().onsets;
}

}  // namespace partita
