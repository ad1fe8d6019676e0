// Finds plugins, and adds their estimators to a registry.
#pragma once

#include <string>
#include <vector>

#include "libmodel/analysis/registry.hpp"

namespace partita::plugins {

/// The estimators of a plugin, which stays loaded. Their errors, and this function's, name `path`.
[[nodiscard]] std::vector<analysis::Estimator> load(const std::string& path);

/// Does nothing if the registry already holds this very file's estimators.
void add_plugin(analysis::Registry& registry, const std::string& path);

/// The folders of PARTITA_PLUGIN_PATH, the user's data folder, and the install folder.
[[nodiscard]] std::vector<std::string> search_folders();

/// Each *.so in those folders.
[[nodiscard]] std::vector<std::string> find_plugins();

}  // namespace partita::plugins
