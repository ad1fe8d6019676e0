// Finding, loading and checking estimator plugins. Link partita::host.
#pragma once

#include <functional>
#include <string>
#include <variant>
#include <vector>

#include <partita/plugin.h>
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

// The functions of plugin.h's tables, as closures. What one throws reaches the analysis's caller.
using SegmentFunction = std::function<void(partita_call*, const partita_segment*)>;
using PitchFunction =
    std::function<void(partita_call*, const partita_segment*, double low_hz, double high_hz)>;
using PeakFunction =
    std::function<void(partita_call*, const partita_frame_layout*, const float* const* frame)>;
using TrackingFunction = std::function<void(partita_call*, const partita_peak_frames*)>;
using StageFunction = std::variant<SegmentFunction, PitchFunction, PeakFunction, TrackingFunction>;

/// Adds an estimator of the program's own, whose results are checked as a plugin's are. `stage` is
/// such as `PARTITA_ONSETS`. Throws `Error` if the name is taken, or the function is another
/// stage's.
void add_estimator(Estimators& estimators, const std::string& stage, const std::string& name,
                   const StageFunction& function);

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
