// What every estimator must do, whether it is built in or a plugin.
#pragma once

#include <string>
#include <vector>

#include "libmodel/analysis/stages.hpp"

namespace partita::plugins {

struct Verdict {
  std::string check;
  std::string failure;  ///< empty if it passed
};

/// Runs the estimator, at its defaults, within analyses of generated sounds.
[[nodiscard]] std::vector<Verdict> check_conformance(const analysis::Estimator& estimator);

}  // namespace partita::plugins
