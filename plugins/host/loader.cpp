#include "plugins/host/loader.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <tuple>

#include <partita/error.hpp>

#include "platform/platform.hpp"
#include "plugins/host/adapter.hpp"

namespace partita::plugins {
namespace {

namespace fs = std::filesystem;

bool same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored);
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// The dynamic loader would crash on a shared object that is cut off.
void require_whole_object(const std::string& path) {
  std::error_code problem;
  std::ignore = fs::file_size(path, problem);  // only a regular file has one
  if (problem) throw Error(problem.message());
  if (access(path.c_str(), R_OK) != 0) throw Error(std::strerror(errno));
  const std::string_view fault = platform::shared_object_fault(path);
  if (!fault.empty()) throw Error(fmt::format("this is no plugin: {}", fault));
}

const partita_plugin& open_plugin(const std::string& path) {
  require_whole_object(path);
  // A bare name would be looked up among the system's libraries.
  void* handle = dlopen(fs::absolute(path).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) throw Error(fmt::format("it cannot be loaded: {}", dlerror()));
  const auto entry =
      reinterpret_cast<decltype(&partita_plugin_entry)>(dlsym(handle, "partita_plugin_entry"));
  if (entry == nullptr) throw Error("this is no plugin: it does not export partita_plugin_entry");
  const partita_plugin* plugin = entry();
  if (plugin == nullptr) throw Error("partita_plugin_entry returned nothing");
  if (plugin->abi_version != PARTITA_ABI_VERSION) {
    throw Error(
        fmt::format("it has ABI version {}, and this partita has version {}; build it again",
                    plugin->abi_version, PARTITA_ABI_VERSION));
  }
  if (plugin->estimators == nullptr || plugin->estimator_count == 0) {
    throw Error("it describes no estimator");
  }
  return *plugin;
}

/// Beside this library, so that an installed tree can be moved.
fs::path install_folder() {
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&install_folder), &self);
  return fs::weakly_canonical(self.dli_fname).parent_path() / "partita/plugins";
}

}  // namespace

std::vector<analysis::Estimator> load(const std::string& path) {
  try {
    const partita_plugin& plugin = open_plugin(path);
    std::vector<analysis::Estimator> estimators;
    for (std::size_t n = 0; n < plugin.estimator_count; ++n) {
      estimators.push_back(adapt(plugin.estimators[n], path));
    }
    return estimators;
  } catch (const Error& error) {
    throw Error(fmt::format("plugin {}: {}", path, error.what()));
  }
}

void add_plugin(Estimators& estimators, const std::string& path) {
  analysis::Registry registry = *estimators.registry();  // a plugin is added whole or not at all
  for (const analysis::Estimator& known : registry.estimators()) {
    if (same_file(known.file, path)) return;
  }
  std::vector<analysis::Estimator> loaded = load(path);
  try {
    for (analysis::Estimator& estimator : loaded) registry.add(std::move(estimator));
  } catch (const Error& error) {
    throw Error(fmt::format("plugin {}: {}", path, error.what()));
  }
  *estimators.registry() = std::move(registry);
}

std::vector<std::string> search_folders() {
  std::vector<std::string> folders;
  const std::string list = environment("PARTITA_PLUGIN_PATH");
  for (std::size_t first = 0; first < list.size();) {
    const std::size_t end = std::min(list.find(':', first), list.size());
    const fs::path folder = list.substr(first, end - first);
    // An empty entry or "." would load whatever lies beside a user's audio.
    if (folder.is_absolute() || (!folder.empty() && !same_file(folder, ".")))
      folders.push_back(folder);
    first = end + 1;
  }
  fs::path data = environment("XDG_DATA_HOME");
  if (!data.is_absolute()) data = fs::path(environment("HOME")) / ".local/share";
  if (data.is_absolute()) folders.push_back(data / "partita/plugins");
  folders.push_back(install_folder());
  return folders;
}

std::vector<std::string> find_plugins() {
  std::vector<std::string> files;
  for (const std::string& folder : search_folders()) {
    const auto first = static_cast<std::ptrdiff_t>(files.size());
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, ignored)) {
      const bool hidden = entry.path().filename().string().starts_with('.');
      if (!hidden && entry.path().extension() == ".so") files.push_back(entry.path());
    }
    std::sort(files.begin() + first, files.end());
  }
  return files;
}

}  // namespace partita::plugins
