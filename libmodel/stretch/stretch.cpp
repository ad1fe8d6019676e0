// Audio to audio: the model chain in memory, or one vocoder.
#include <fmt/format.h>

#include <algorithm>

#include <partita/analysis.hpp>
#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/stretch.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/stretch/clear_passages.hpp"
#include "libmodel/stretch/gaps.hpp"
#include "libmodel/stretch/loop.hpp"
#include "libmodel/stretch/vocoders.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace {

constexpr double kAnalysisShare = 0.4;  // of the time, for the progress bar

Progress part_of(const Progress& whole, double from, double to) {
  if (!whole) return {};
  return [&whole, from, to](double done) { whole(from + done * (to - from)); };
}

/// Whoever chooses how the layers are found wants them looked for in any sound.
bool tunes_the_layers(const Settings& settings, const std::map<std::string, double>& for_vocoder) {
  const auto of_layers = [&](const auto& choice) {
    return !choice.first.starts_with("onsets") && !for_vocoder.contains(choice.first);
  };
  return std::ranges::any_of(settings.values, of_layers) ||
         std::ranges::any_of(settings.estimators, of_layers);
}

void stretch_model(Audio source, const Warp& warp, const BlockSink& sink,
                   const StretchOptions& options) {
  AnalysisOptions analysis;
  analysis.keep_residual = true;
  analysis.registry = options.registry;
  analysis.progress = part_of(options.progress, 0, kAnalysisShare);
  // Atoms would be folded straight back into the residual, and noise is not rendered beside one.
  analysis.settings.set(analysis::kAtomsEnabled, 0).set(analysis::kNoiseEnabled, 0);
  analysis.settings.set(analysis::kRoundingBits, analysis::kAllBits);  // nothing is stored
  analysis.settings.override_with(options.settings);
  std::map<std::string, double> for_vocoder;
  for (const ParameterSpec& spec : vocoder::method_parameters()) {
    const auto chosen = analysis.settings.values.extract(std::string(spec.name));
    if (chosen) for_vocoder[chosen.key()] = chosen.mapped();
  }
  // The residual's vocoder will find these in the provenance, where reading leaves no log.
  for (const ParameterSpec& spec : vocoder::parameters()) {
    if (!warp.is_identity()) (void)options.settings[spec];
  }
  if (warp.is_identity())
    analysis.settings.set(analysis::kTransientsEnabled, 0).set(analysis::kPartialsEnabled, 0);
  const BlockSink gated = keeping_gaps(source, warp, sink);
  const bool everywhere = warp.is_identity() || tunes_the_layers(options.settings, for_vocoder);
  Model model = apply_warp(everywhere ? analyze(std::move(source), analysis)
                                      : analyze_clear_passages(std::move(source), analysis),
                           warp);
  model.provenance.parameters.merge(for_vocoder);
  synthesize(model, model.partials.empty() ? sink : gated,
             {{}, part_of(options.progress, kAnalysisShare, 1)});
}

}  // namespace

TimeMap freeze(const TimeMap& map, double at, double seconds) {
  if (!(at >= 0 && at <= limits::kMaxSeconds && seconds > 0 && seconds <= limits::kMaxSeconds)) {
    throw UsageError(
        fmt::format("a freeze needs a moment from 0 s and a duration above 0 s, each up to {:g} s, "
                    "not {:g} and {:g}",
                    limits::kMaxSeconds, at, seconds));
  }
  constexpr double kMomentSeconds = 1e-6;  // a map must rise: less than a sample at any rate
  const double start = map.to_target(at);
  const double end = map.to_target(at + kMomentSeconds);
  return map.then(TimeMap({{start, start}, {end, end + seconds}, {end + 1, end + seconds + 1}}));
}

std::vector<std::string_view> stretch_methods() {
  std::vector<std::string_view> names = vocoder::method_names();
  names.insert(names.begin(), "model");
  return names;
}

std::vector<ParameterSpec> stretch_parameters(const analysis::Registry* registry) {
  std::vector<ParameterSpec> all =
      registry != nullptr ? registry->parameters() : analysis::Registry().parameters();
  for (const ParameterSpec& spec : vocoder::method_parameters()) {
    const auto same = [&spec](const ParameterSpec& other) { return other.name == spec.name; };
    if (std::none_of(all.begin(), all.end(), same)) all.push_back(spec);
  }
  return all;
}

void stretch(Audio source, const Warp& warp, const BlockSink& sink, const StretchOptions& options) {
  const auto methods = stretch_methods();
  if (std::find(methods.begin(), methods.end(), options.method) == methods.end()) {
    std::string names;
    for (const auto name : methods) names.append(names.empty() ? "" : ", ").append(name);
    throw UsageError(fmt::format("there is no method '{}'; choose from {}", options.method, names));
  }
  check(options.settings, stretch_parameters(options.registry));
  require_finite(source);
  if (options.loop) {
    StretchOptions once = options;
    once.loop = false;
    return sink(stretch_loop(source, warp, [&once](Audio part, const Warp& its_warp) {
      return stretch(std::move(part), its_warp, once);
    }));
  }
  if (options.method == "model") {
    stretch_model(std::move(source), warp, sink, options);
    return;
  }
  vocoder::Job job;
  job.warp = warp;
  job.length = mapped_length(source.length(), source.rate(), warp.time);
  job.settings = options.settings;
  job.progress = options.progress;
  vocoder::vocode_by(options.method, source, job, sink);
}

Audio stretch(Audio source, const Warp& warp, const StretchOptions& options) {
  Audio whole(source.rate(), source.channels(),
              mapped_length(source.length(), source.rate(), warp.time));
  stretch(std::move(source), warp, synthesis::collect_into(whole), options);
  return whole;
}

}  // namespace partita
