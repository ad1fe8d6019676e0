// Audio to audio: partials and the vocoder together, or one vocoder.
#include <fmt/format.h>

#include <algorithm>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/stretch.hpp>

#include "libmodel/analysis/registry.hpp"
#include "libmodel/stretch/loop.hpp"
#include "libmodel/stretch/model_method.hpp"
#include "libmodel/stretch/vocoders.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {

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

bool holds_whole_sound(const StretchOptions& options) {
  return options.loop || vocoder::holds_whole_sound(options.method);
}

void stretch(const AudioSource& source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options) {
  const auto methods = stretch_methods();
  if (std::find(methods.begin(), methods.end(), options.method) == methods.end()) {
    std::string names;
    for (const auto name : methods) names.append(names.empty() ? "" : ", ").append(name);
    throw UsageError(fmt::format("there is no method '{}'; choose from {}", options.method, names));
  }
  check(options.settings, stretch_parameters(options.registry));
  limits::check_sound(source.rate, source.channels, source.length);
  if (options.loop) {
    StretchOptions once = options;
    once.loop = false;
    return sink(stretch_loop(source.slice(0, source.length), warp,
                             [&once](Audio part, const Warp& its_warp) {
                               return stretch(std::move(part), its_warp, once);
                             }));
  }
  if (options.method == "model") return stretch_by_model(source, warp, sink, options);
  vocoder::Job job;
  job.warp = warp;
  job.length = mapped_length(source.length, source.rate, warp.time);
  job.settings = options.settings;
  job.progress = options.progress;
  vocoder::vocode_by(options.method, source, job, sink);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the released signature
void stretch(Audio source, const Warp& warp, const BlockSink& sink, const StretchOptions& options) {
  require_finite(source);
  stretch(source_of(source), warp, sink, options);
}

Audio stretch(Audio source, const Warp& warp, const StretchOptions& options) {
  Audio whole(source.rate(), source.channels(),
              mapped_length(source.length(), source.rate(), warp.time));
  stretch(std::move(source), warp, synthesis::collect_into(whole), options);
  return whole;
}

}  // namespace partita
