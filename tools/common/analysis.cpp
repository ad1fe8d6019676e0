#include "tools/common/analysis.hpp"

#include "libmodel/analysis/registry.hpp"
#include "tools/common/help.hpp"
#include "tools/common/settings.hpp"

namespace partita::tools {

std::vector<Option> analysis_options() {
  return std::vector<Option>{
             {"preset", "NAME", join_names(preset_names()) + ": trades size against fidelity",
              true},
             {"resolution", "HZ", "the closest partials to tell apart; sets the windows", true},
             {"use", "STAGE=ESTIMATOR", "choose a stage's estimator; may be repeated", true}} +
         setting_options();
}

std::string analysis_help(const Arguments&) {
  const analysis::Registry registry;
  std::string page = "\nEstimators, for --use (the first of each stage is its default):\n";
  for (std::size_t stage = 0; stage < analysis::kStageNames.size(); ++stage) {
    for (const analysis::Estimator& estimator : registry.estimators()) {
      if (estimator.run.index() != stage) continue;
      page += help_entry(std::string(analysis::kStageNames[stage]) + "=" + estimator.name,
                         estimator.summary);
    }
  }
  return page + "\nParameters, for --set, with their defaults:\n" + describe(registry.parameters());
}

AnalysisRequest::AnalysisRequest(const Arguments& arguments, const Settings& base)
    : registry_(std::make_unique<analysis::Registry>()) {
  const auto name = arguments.text("preset");
  options.settings = read_settings(arguments, registry_->parameters(), name ? preset(*name) : base);
  registry_->check(options.settings);
  options.registry = registry_.get();
  options.keep_residual = arguments.has("keep-residual");
  options.progress = progress_bar();
}

AnalysisRequest::~AnalysisRequest() = default;

}  // namespace partita::tools
