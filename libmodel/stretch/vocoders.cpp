#include "libmodel/stretch/vocoders.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include <partita/error.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/papers/methods.hpp"
#include "libmodel/papers/parameters.hpp"

namespace partita::vocoder {
namespace {

constexpr double kOnsetsDone = 0.1;  // their share of the time that `heap` takes

struct Entry {
  std::string_view name;
  MakeMethod make;
  bool streams = false;
};
constexpr std::array kMethods{
    Entry{"heap", heap_method, true}, Entry{"classic", classic_method, true},
    Entry{"locked", locked_method},   Entry{"roebel", roebel_method},
    Entry{"nsgf", nsgf_method},       Entry{"gabor", gabor_method}};
constexpr std::string_view kFast = "fast";

MakeMethod find_method(std::string_view name) {
  const auto* found = std::ranges::find(kMethods, name, &Entry::name);
  if (found != kMethods.end()) return found->make;
  throw UsageError(fmt::format("there is no vocoder '{}'; --help lists the methods", name));
}

}  // namespace

std::vector<std::string_view> method_names() {
  std::vector<std::string_view> names(kMethods.size());
  std::ranges::transform(kMethods, names.begin(), &Entry::name);
  names.insert(names.begin() + 1, kFast);
  return names;
}

std::vector<ParameterSpec> method_parameters() {
  std::vector<ParameterSpec> all = parameters();
  all.insert(all.end(), {kClassicWindow, kLockedWindow, kLockedOverlap, kGaborWindow,
                         kGaborCoherent, kRoebelGain, kNsgfWindow, kNsgfTolerance});
  return all;
}

bool holds_whole_sound(std::string_view method) {
  const auto* found = std::ranges::find(kMethods, method, &Entry::name);
  return found != kMethods.end() && !found->streams;
}

void vocode_by(std::string_view method, const AudioSource& source, const Job& job,
               const BlockSink& sink, AnalysisOptions analysis) {
  if (method == "heap" && !(job.warp.is_identity() && job.settings.on(kBypass)) &&
      job.settings.on(kHeapAttacks) && analysis.settings.on(analysis::kOnsetsEnabled)) {
    Job with_onsets = job;
    analysis.progress = progress_between(job.progress, 0, kOnsetsDone);
    with_onsets.onsets = find_onsets_in(source, analysis);
    with_onsets.progress = progress_between(job.progress, kOnsetsDone, 1);
    return vocode(source, with_onsets, sink);
  }
  if (method == kFast) return stream_fast(source, job, sink);
  vocode(source, job, sink, find_method(method));
}

double redundancy(std::string_view method, const Audio& source, const Job& job) {
  const Source sound(source_of(source));
  return find_method(method)({sound, job.warp.time, job.settings, {}}).policy->redundancy();
}

}  // namespace partita::vocoder
