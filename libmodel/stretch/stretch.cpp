// Audio to audio: one vocoder, or partials and the vocoder together.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/stretch.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/params/settings_log.hpp"
#include "libmodel/stretch/loop.hpp"
#include "libmodel/stretch/loop_tuning.hpp"
#include "libmodel/stretch/model_method.hpp"
#include "libmodel/stretch/vocoders.hpp"
#include "libmodel/synthesis/loop_seams.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace {

constexpr double kAudibleCents = 10;

/// The analysis that goes with a stretch. Its results are never stored, so nothing is rounded.
/// Atoms would be folded straight back into the residual, and noise is not rendered beside one.
AnalysisOptions analysis_for(const StretchOptions& options) {
  using namespace analysis;
  AnalysisOptions analysis;
  analysis.registry = options.registry;
  analysis.settings = options.settings;
  for (const ParameterSpec& spec : vocoder::method_parameters())
    analysis.settings.values.erase(std::string(spec.name));
  analysis.settings.set(kRoundingBits, kAllBits)
      .set(kAtomsEnabled, 0)
      .set(kNoiseEnabled, 0)
      .set(kNotesEnabled, 0);
  for (const char* group : {"rounding", "atoms", "noise", "notes"})
    note_skipped(options.settings, group, "a stored model, as from analyze");
  return analysis;
}

void warn_if_detuned(const LoopTuning& tuning, const Listener& listener) {
  if (!listener || std::abs(tuning.cents) <= kAudibleCents) return;
  listener(Remark::kWarning,
           fmt::format("a loop holds only whole cycles, which leaves this one {:.0f} cents {}; a "
                       "longer loop or another ratio would be in tune",
                       std::abs(tuning.cents), tuning.cents > 0 ? "sharp" : "flat"));
}

BlockSink with_loops_closed(const BlockSink& sink, const AudioSource& source, const Warp& warp,
                            const StretchOptions& options) {
  if (warp.is_identity()) return sink;
  std::vector<Loop> loops = options.inner_loops;
  std::erase_if(loops, [&](const Loop& loop) {
    return loop.direction == Loop::Direction::kAlternating ||
           (options.loop && Metadata{.loops = {loop}}.loops_whole(source.seconds()));
  });
  if (!loops.empty()) warn_if_detuned(loop_tuning(source, loops[0], warp), options.listener);
  loops = warped({.loops = std::move(loops)}, warp).loops;
  return synthesis::closing_loops(loops, source.rate,
                                  mapped_length(source.length, source.rate, warp.time), sink);
}

void stretch_after_silence(const AudioSource& source, Warp warp, const BlockSink& sink,
                           const StretchOptions& options) {
  const std::size_t length = mapped_length(source.length, source.rate, warp.time);
  limits::check_sound(source.rate, source.channels, length);
  warp.time = warp.time.without_delay();
  const std::size_t second = source.rate;
  for (std::size_t done = mapped_length(source.length, source.rate, warp.time); done < length;
       done += second)
    sink(Audio(source.rate, source.channels, std::min(length - done, second)));
  stretch(source, warp, sink, options);
}

}  // namespace

std::vector<std::string_view> stretch_methods() {
  std::vector<std::string_view> names = vocoder::method_names();
  names.insert(names.begin() + 1, "model");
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
    throw UsageError(fmt::format("there is no method '{}'; choose from {}", options.method,
                                 fmt::join(methods, ", ")));
  }
  check(options.settings, stretch_parameters(options.registry));
  limits::check_sound(source.rate, source.channels, source.length);
  if (warp.time.delay() > 0) return stretch_after_silence(source, warp, sink, options);
  if (warp.is_identity()) note_skipped(options.settings, kEveryGroup, "a change of time or pitch");
  for (const std::string_view other : methods) {
    const bool runs = other == options.method || (other == "heap" && options.method == "model");
    if (!runs) note_skipped(options.settings, other, fmt::format("the method {}", other));
  }
  const BlockSink out = with_loops_closed(sink, source, warp, options);
  if (options.loop) {
    const LoopTuning tuning = loop_tuning(source, {.end = source.seconds()}, warp);
    warn_if_detuned(tuning, options.listener);
    Warp tuned = warp;
    tuned.pitch = warp.pitch.times(PitchCurve(tuning.ratio));
    if (warp.formant == warp.pitch) tuned.formant = tuned.pitch;
    StretchOptions once = options;
    once.loop = false;
    once.inner_loops.clear();
    return out(stretch_loop(source.slice(0, source.length), warp.is_identity() ? warp : tuned,
                            [&once](const Audio& part, const Warp& its_warp) {
                              return stretch(part, its_warp, once);
                            }));
  }
  const vocoder::Job job{warp,
                         mapped_length(source.length, source.rate, warp.time),
                         options.settings,
                         {},
                         options.progress};
  limits::check_sound(source.rate, source.channels, job.length);
  if (options.method == "model" && !warp.is_identity())
    return stretch_by_model(source, job, analysis_for(options), options.keep, out);
  vocoder::vocode_by(options.method == "model" ? "heap" : std::string_view(options.method), source,
                     job, out, analysis_for(options));
}

void stretch(const Audio& source, const Warp& warp, const BlockSink& sink,
             const StretchOptions& options) {
  require_finite(source);
  stretch(source_of(source), warp, sink, options);
}

Audio stretch(const Audio& source, const Warp& warp, const StretchOptions& options) {
  Audio whole(source.rate(), source.channels(),
              mapped_length(source.length(), source.rate(), warp.time));
  stretch(source, warp, synthesis::collect_into(whole), options);
  return whole;
}

}  // namespace partita
