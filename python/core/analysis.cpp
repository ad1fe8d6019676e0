// The calls that take estimators: analysing, stretching, and listing and checking the estimators.
#include <partita/cache.hpp>
#include <partita/host.hpp>
#include <partita/stretch.hpp>
#include <partita/transform.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

struct AnalysisRequest {
  Choices choices;
  bool keep_residual = false;
  std::optional<std::vector<Voice>> pitches;
  std::optional<std::vector<Note>> score;
  std::optional<std::string> cache;
};

/// The specs point into `owner`.
struct Catalogue {
  std::shared_ptr<Estimators> owner;
  std::vector<EstimatorInfo> estimators;
  std::vector<ParameterSpec> analysis, stretch, transform;
  std::vector<std::string_view> methods, presets;
};

}  // namespace

PARTITA_FIELDS(AnalysisRequest, x.choices, x.keep_residual, x.pitches, x.score, x.cache);
PARTITA_FIELDS(ParameterSpec, x.name, x.unit, x.minimum, x.maximum, x.default_value, x.help,
               x.kind);
PARTITA_FIELDS(EstimatorInfo, x.stage, x.name, x.summary, x.file);
PARTITA_FIELDS(Catalogue, x.estimators, x.analysis, x.stretch, x.transform, x.methods, x.presets);
PARTITA_FIELDS(plugins::Verdict, x.check, x.failure);

namespace {

template <class Result>
Result with_options(Task& task, AnalysisRequest& request,
                    const std::function<Result(const AnalysisOptions&)>& work) {
  const Estimators known = request.choices.estimators(task);
  std::optional<FolderCache> cache;
  Result result =
      work({request.choices.watched_settings(), request.keep_residual, task.progress(),
            known.registry(), request.cache ? cache.emplace(*request.cache).stages() : nullptr,
            std::move(request.pitches), std::move(request.score), task.listener()});
  request.choices.remark_on_ignored(task, known);
  return result;
}

Model analyze_sound(Task& task, const AudioSource& sound, AnalysisRequest&& request) {
  return with_options<Model>(task, request, [&](const AnalysisOptions& options) {
    return collect([&](const RowSink& sink) { return analyze_into(sound, sink, options); });
  });
}

std::vector<Onset> onsets_of(Task& task, const AudioSource& sound, AnalysisRequest&& request) {
  return with_options<std::vector<Onset>>(task, request, [&](const AnalysisOptions& options) {
    return find_onsets_in(sound, options);
  });
}

Interleaved stretch_sound(Task& task, const AudioSource& sound, const Warp& warp,
                          const std::optional<std::string>& method, bool loop,
                          const Metadata& marks, Choices&& choices) {
  const Estimators known = choices.estimators(task);
  const StretchOptions options{method.value_or(StretchOptions{}.method),
                               choices.watched_settings(),
                               task.progress(),
                               known.registry(),
                               loop,
                               {},
                               task.listener(),
                               marks.loops};
  Interleaved output;
  stretch(sound, warp, output.sink(mapped_length(sound.length, sound.rate, warp.time)), options);
  choices.remark_on_ignored(task, known);
  return output;
}

Catalogue catalogue(Task& task, const Choices& choices) {
  const auto known = std::make_shared<Estimators>(choices.estimators(task));
  return {known,
          known->list(),
          known->parameters(),
          stretch_parameters(known->registry()),
          transform_parameters(),
          stretch_methods(),
          preset_names()};
}

std::vector<std::string> plugin_files(Task&) { return plugins::find_plugins(); }

std::vector<plugins::Verdict> conformance(Task& task, const Choices& choices,
                                          const std::string& stage) {
  return plugins::check_conformance(choices.estimators(task), stage,
                                    choices.settings.estimators.at(stage));
}

}  // namespace

void define_analysis(py::module_& module) {
  define(module, "analyze", analyze_sound);
  define(module, "find_onsets", onsets_of);
  define(module, "stretch", stretch_sound);
  define(module, "catalogue", catalogue);
  define(module, "find_plugins", plugin_files);
  define(module, "check_conformance", conformance);
}

}  // namespace partita::python
