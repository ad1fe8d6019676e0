// Audio to model.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include <partita/model.hpp>
#include <partita/settings.hpp>

namespace partita::analysis {
class Registry;
class StageCache;
}  // namespace partita::analysis

#pragma GCC visibility push(default)
namespace partita {

struct AnalysisOptions {
  Settings settings;
  bool keep_residual = false;
  Progress progress;
  const analysis::Registry* registry = nullptr;  ///< of an `Estimators`; null: the built-ins
  analysis::StageCache* cache = nullptr;         ///< null: compute every stage
  /// Contours that stand in for the pitch stage: one for each stretch that has a pitch.
  std::optional<std::vector<Voice>> pitches{};
};

/// The same audio and settings give the same model, on any number of threads.
/// Move `audio` in where it is not needed again: it then becomes the residual, with no copy.
[[nodiscard]] Model analyze(Audio audio, const AnalysisOptions& options = {});

/// The first stage of `analyze` alone.
[[nodiscard]] std::vector<Onset> find_onsets(const Audio& audio,
                                             const AnalysisOptions& options = {});

/// `compact`, `default` or `fine`. Throws `UsageError` for another name.
[[nodiscard]] Settings preset(std::string_view name);
[[nodiscard]] std::vector<std::string_view> preset_names();

}  // namespace partita
#pragma GCC visibility pop
