#include "tools/common/analysis.hpp"

#include <algorithm>

#include <partita/choices.hpp>
#include <partita/host.hpp>
#include <partita/io.hpp>
#include <partita/stretch.hpp>
#include <partita/text.hpp>

#include "tools/common/files.hpp"
#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

namespace partita::tools {
namespace {

std::vector<ParameterSpec> parameters(const Estimators& estimators, Tunable tunable) {
  return tunable == Tunable::kAnalysis ? estimators.parameters()
                                       : stretch_parameters(estimators.registry());
}

std::string help(const Arguments& arguments, Tunable tunable) {
  Estimators estimators;
  for (const auto& paths : {arguments.all("plugin"), plugins::find_plugins()}) {
    for (const std::string& path : paths) {
      try {
        plugins::add_plugin(estimators, path);
      } catch (const Error& error) {
        warn(error.what());
      }
    }
  }
  std::string page = "\nEstimators, for --use (the first of each stage is its default):\n";
  for (const EstimatorInfo& estimator : estimators.list())
    page += help_entry(estimator.stage + "=" + estimator.name, estimator.summary);
  return page + "\nParameters, for --set, with their defaults:\n" +
         describe(parameters(estimators, tunable));
}

}  // namespace

std::vector<Option> analysis_options() {
  return std::vector<Option>{
             {"preset", "NAME", join_names(preset_names()) + ": trades size against fidelity",
              true},
             {"resolution", "HZ", "the closest partials to tell apart; sets the windows", true},
             repeatable(
                 {"use", "STAGE=ESTIMATOR", "choose a stage's estimator; may be repeated", true}),
             repeatable({"plugin", "FILE",
                         "load a plugin, so that --use can choose it; may be repeated"})} +
         setting_options();
}

std::string analysis_help(const Arguments& arguments) {
  return help(arguments, Tunable::kAnalysis);
}

std::string stretch_help(const Arguments& arguments) {
  return help(arguments, Tunable::kAnalysisAndVocoders);
}

AnalysisRequest::AnalysisRequest(const Arguments& arguments, Tunable tunable)
    : arguments_(arguments) {
  if (const auto name = arguments.text("preset")) preset_ = text::lower_case(*name);
  if (preset_) options.settings = preset(*preset_);
  const auto read = [&] {
    chosen_ = read_settings(arguments, parameters(estimators_, tunable));
    estimators_.check({{}, chosen_.estimators});
  };
  for (const std::string& path : arguments.all("plugin")) plugins::add_plugin(estimators_, path);
  try {
    read();
  } catch (const UsageError&) {
    // The folders are searched only for an unknown name, so no other run depends on them.
    for (const std::string& path : plugins::find_plugins()) plugins::add_plugin(estimators_, path);
    read();
  }
  warn_of_overridden(arguments, parameters(estimators_, tunable), chosen_);
  if (preset_ || chosen_ != Settings{}) watch(chosen_);
  options.settings.override_with(chosen_);
  options.registry = estimators_.registry();
  options.keep_residual = arguments.has("keep-residual");
  options.progress = progress_bar();
}

void AnalysisRequest::warn_of_ignored() const {
  for (const std::string& path : arguments_.all("plugin")) {
    const bool used = std::ranges::any_of(estimators_.list(), [&](const EstimatorInfo& estimator) {
      const auto choice = chosen_.estimators.find(estimator.stage);
      return choice != chosen_.estimators.end() && choice->second == estimator.name &&
             !estimator.file.empty() && same_file(estimator.file, path);
    });
    if (!used) warn_of_no_effect("--plugin " + path, "--use to choose one of its estimators");
  }
  if (chosen_.log) partita::warn_of_ignored(chosen_, estimators_, show_remark, preset_);
}

}  // namespace partita::tools
