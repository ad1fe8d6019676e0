// Opens one plugin.
#pragma once

#include <string>
#include <vector>

#include <partita/host.hpp>

#include "libmodel/analysis/registry.hpp"

namespace partita::plugins {

/// The estimators of a plugin, which stays loaded. Their errors, and this function's, name `path`.
[[nodiscard]] std::vector<analysis::Estimator> load(const std::string& path);

}  // namespace partita::plugins
