#include "tools/common/analysis.hpp"

#include <algorithm>

#include "libmodel/analysis/registry.hpp"
#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

namespace partita::tools {
namespace {

std::vector<ParameterSpec> all_parameters(const analysis::Registry& registry,
                                          std::span<const ParameterSpec> others) {
  std::vector<ParameterSpec> all = registry.parameters();
  for (const ParameterSpec& spec : others) {
    const auto same = [&](const ParameterSpec& known) { return known.name == spec.name; };
    if (std::none_of(all.begin(), all.end(), same)) all.push_back(spec);
  }
  return all;
}

}  // namespace

std::vector<Option> analysis_options() {
  return std::vector<Option>{
             {"preset", "NAME", join_names(preset_names()) + ": trades size against fidelity",
              true},
             {"resolution", "HZ", "the closest partials to tell apart; sets the windows", true},
             {"use", "STAGE=ESTIMATOR", "choose a stage's estimator; may be repeated", true}} +
         setting_options();
}

std::string analysis_help(const Arguments& arguments) { return analysis_help_with(arguments, {}); }

std::string analysis_help_with(const Arguments&, std::span<const ParameterSpec> others) {
  const analysis::Registry registry;
  std::string page = "\nEstimators, for --use (the first of each stage is its default):\n";
  for (std::size_t stage = 0; stage < analysis::kStageNames.size(); ++stage) {
    for (const analysis::Estimator& estimator : registry.estimators()) {
      if (estimator.run.index() != stage) continue;
      page += help_entry(std::string(analysis::kStageNames[stage]) + "=" + estimator.name,
                         estimator.summary);
    }
  }
  return page + "\nParameters, for --set, with their defaults:\n" +
         describe(all_parameters(registry, others));
}

AnalysisRequest::AnalysisRequest(const Arguments& arguments, const Settings& base,
                                 std::span<const ParameterSpec> others)
    : registry_(std::make_unique<analysis::Registry>()) {
  const auto name = arguments.text("preset");
  options.settings =
      read_settings(arguments, all_parameters(*registry_, others), name ? preset(*name) : base);
  registry_->check({{}, options.settings.estimators});
  options.registry = registry_.get();
  options.keep_residual = arguments.has("keep-residual");
  options.progress = progress_bar();
}

AnalysisRequest::~AnalysisRequest() = default;

}  // namespace partita::tools
