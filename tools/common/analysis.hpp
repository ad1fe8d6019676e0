// The command line of every tool that analyses audio.
#pragma once

#include <partita/estimators.hpp>

#include "tools/common/command.hpp"

namespace partita::tools {

/// --preset, --resolution, --use, --plugin, --set and --config.
[[nodiscard]] std::vector<Option> analysis_options();

/// For `Command::more_help`: the estimators and their parameters.
[[nodiscard]] std::string analysis_help(const Arguments& arguments);
/// The same, with the vocoders' parameters.
[[nodiscard]] std::string stretch_help(const Arguments& arguments);

enum class Tunable { kAnalysis, kAnalysisAndVocoders };

/// The analysis that a command line asks for, checked, with the plugins that it needs.
class AnalysisRequest {
 public:
  explicit AnalysisRequest(const Arguments& arguments, Tunable tunable = Tunable::kAnalysis);

  /// Call it when the work is done. Warns of each choice that the work made no use of.
  void warn_of_ignored() const;

  AnalysisOptions options;

 private:
  const Arguments& arguments_;
  Estimators estimators_;
  std::optional<std::string> preset_;
  Settings chosen_;  ///< by the user, and not by a preset
};

}  // namespace partita::tools
