#include "tools/common/analysis.hpp"

#include <algorithm>

#include <partita/stretch.hpp>

#include "formats/io/text.hpp"
#include "plugins/host/loader.hpp"
#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

namespace partita::tools {
namespace {

using analysis::Registry;

std::vector<ParameterSpec> parameters(const Registry& registry, Tunable tunable) {
  return tunable == Tunable::kAnalysis ? registry.parameters() : stretch_parameters(&registry);
}

std::string help(const Arguments& arguments, Tunable tunable) {
  Registry registry;
  for (const auto& paths : {arguments.all("plugin"), plugins::find_plugins()}) {
    for (const std::string& path : paths) {
      try {
        plugins::add_plugin(registry, path);
      } catch (const Error& error) {
        warn(error.what());
      }
    }
  }
  std::string page = "\nEstimators, for --use (the first of each stage is its default):\n";
  for (const analysis::Estimator* estimator : by_stage(registry)) {
    page += help_entry(
        std::string(analysis::kStageNames[estimator->run.index()]) + "=" + estimator->name,
        estimator->summary);
  }
  return page + "\nParameters, for --set, with their defaults:\n" +
         describe(parameters(registry, tunable));
}

}  // namespace

std::vector<Option> analysis_options() {
  return std::vector<Option>{
             {"preset", "NAME", join_names(preset_names()) + ": trades size against fidelity",
              true},
             {"resolution", "HZ", "the closest partials to tell apart; sets the windows", true},
             {"use", "STAGE=ESTIMATOR", "choose a stage's estimator; may be repeated", true},
             {"plugin", "FILE", "load a plugin, so that --use can choose it; may be repeated"}} +
         setting_options();
}

std::string analysis_help(const Arguments& arguments) {
  return help(arguments, Tunable::kAnalysis);
}

std::string stretch_help(const Arguments& arguments) {
  return help(arguments, Tunable::kAnalysisAndVocoders);
}

std::vector<const analysis::Estimator*> by_stage(const Registry& registry) {
  std::vector<const analysis::Estimator*> sorted;
  for (const analysis::Estimator& estimator : registry.estimators()) sorted.push_back(&estimator);
  std::stable_sort(sorted.begin(), sorted.end(),
                   [](auto* a, auto* b) { return a->stage() < b->stage(); });
  return sorted;
}

AnalysisRequest::AnalysisRequest(const Arguments& arguments, const Settings& base, Tunable tunable)
    : registry_(std::make_unique<Registry>()) {
  const auto name = arguments.text("preset");
  const Settings start = name ? preset(formats::lower_case(*name)) : base;
  const auto read = [&] {
    options.settings = read_settings(arguments, parameters(*registry_, tunable), start);
    registry_->check({{}, options.settings.estimators});
  };
  for (const std::string& path : arguments.all("plugin")) plugins::add_plugin(*registry_, path);
  try {
    read();
  } catch (const UsageError&) {
    // The folders are searched only for an unknown name, so no other run depends on them.
    for (const std::string& path : plugins::find_plugins()) plugins::add_plugin(*registry_, path);
    read();
  }
  options.registry = registry_.get();
  options.keep_residual = arguments.has("keep-residual");
  options.progress = progress_bar();
}

AnalysisRequest::~AnalysisRequest() = default;

}  // namespace partita::tools
