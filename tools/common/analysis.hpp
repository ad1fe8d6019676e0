// The command line of every tool that analyses audio.
#pragma once

#include <memory>

#include <partita/analysis.hpp>

#include "tools/common/command.hpp"

namespace partita::analysis {
struct Estimator;
}

namespace partita::tools {

/// --preset, --resolution, --use, --plugin, --set and --config.
[[nodiscard]] std::vector<Option> analysis_options();

/// For `Command::more_help`: the estimators and their parameters.
[[nodiscard]] std::string analysis_help(const Arguments& arguments);
/// The same, with the vocoders' parameters.
[[nodiscard]] std::string stretch_help(const Arguments& arguments);

/// In the order of the pipeline, with each stage's default first.
[[nodiscard]] std::vector<const analysis::Estimator*> by_stage(const analysis::Registry& registry);

enum class Tunable { kAnalysis, kAnalysisAndVocoders };

/// The analysis that a command line asks for, checked, with the plugins that it needs.
class AnalysisRequest {
 public:
  /// `base` applies unless the command line names a preset.
  explicit AnalysisRequest(const Arguments& arguments, const Settings& base = {},
                           Tunable tunable = Tunable::kAnalysis);
  ~AnalysisRequest();

  AnalysisOptions options;

 private:
  std::unique_ptr<analysis::Registry> registry_;
};

}  // namespace partita::tools
