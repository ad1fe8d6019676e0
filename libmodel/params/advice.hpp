// What would make an ignored setting count.
#pragma once

#include <string>
#include <vector>

#include "libmodel/params/settings_log.hpp"

namespace partita {

/// The estimators and parameters that an analysis could choose from.
struct AnalysisCatalogue {
  struct Estimator {
    std::string stage, name;
    std::vector<ParameterSpec> parameters;
  };

  std::vector<Estimator> estimators;  ///< by stage, with each stage's default first
  std::vector<ParameterSpec> parameters;
};

/// `name` is a parameter or a stage that `log` has no record of. The result is never empty.
[[nodiscard]] std::string advice_for(const std::string& name, const SettingsLog::Entries& log,
                                     const AnalysisCatalogue& catalogue);

}  // namespace partita
