// The command line of every tool that analyses audio.
#pragma once

#include <memory>
#include <span>

#include <partita/analysis.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// --preset, --resolution, --use, --set and --config.
[[nodiscard]] std::vector<Option> analysis_options();

/// For `Command::more_help`: the estimators and their parameters.
[[nodiscard]] std::string analysis_help(const Arguments& arguments);
[[nodiscard]] std::string analysis_help_with(const Arguments& arguments,
                                             std::span<const ParameterSpec> others);

/// The analysis that a command line asks for, checked.
class AnalysisRequest {
 public:
  /// `base` applies unless the command line names a preset. `others` may be set too.
  explicit AnalysisRequest(const Arguments& arguments, const Settings& base = {},
                           std::span<const ParameterSpec> others = {});
  ~AnalysisRequest();

  AnalysisOptions options;

 private:
  std::unique_ptr<analysis::Registry> registry_;
};

}  // namespace partita::tools
