// Finding, loading and checking estimator plugins. Link partita::host.
#pragma once

#include <string>
#include <vector>

#include <partita/estimators.hpp>

#pragma GCC visibility push(default)
namespace partita::plugins {

/// The folders of PARTITA_PLUGIN_PATH, the user's data folder, and the install folder.
[[nodiscard]] std::vector<std::string> search_folders();

/// Each *.so in those folders.
[[nodiscard]] std::vector<std::string> find_plugins();

/// Runs the plugin's code, which stays loaded. Does nothing if `estimators` already holds this very
/// file's. Throws an `Error` that names `path`, as its estimators do when they fail.
void add_plugin(Estimators& estimators, const std::string& path);

struct Verdict {
  std::string check;
  std::string failure;  ///< empty if it passed
};

/// Runs one estimator, built in or not, at its defaults within analyses of generated sounds.
/// Throws `UsageError` if `estimators` has none of that stage and name.
[[nodiscard]] std::vector<Verdict> check_conformance(const Estimators& estimators,
                                                     const std::string& stage,
                                                     const std::string& name);

}  // namespace partita::plugins
#pragma GCC visibility pop
