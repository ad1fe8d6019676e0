// Audio to model.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include <partita/model_source.hpp>
#include <partita/notes.hpp>
#include <partita/remarks.hpp>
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
  /// Notes that stand in for the notes stage. Each needs `start`, `end` and `hz`, to the nearest
  /// key, and may have an `id` and an `instrument`.
  std::optional<std::vector<Note>> score{};
  Listener listener{};  ///< hears where a score does not fit the sound
};

/// Analyses a sound of any length in constant memory. Hands `sink` the model's rows, about in order
/// of time, and returns its header. The same audio and settings give the same model, on any number
/// of threads.
ModelHeader analyze_into(const AudioSource& audio, const RowSink& sink,
                         const AnalysisOptions& options = {});

/// The same, as a whole model.
[[nodiscard]] Model analyze(const Audio& audio, const AnalysisOptions& options = {});

/// The first stage of `analyze` alone.
[[nodiscard]] std::vector<Onset> find_onsets_in(const AudioSource& audio,
                                                const AnalysisOptions& options = {});
[[nodiscard]] std::vector<Onset> find_onsets(const Audio& audio,
                                             const AnalysisOptions& options = {});

/// The notes stage of `analyze` alone: each note's `start`, `end`, `hz` and `confidence`, in order
/// of their starts.
[[nodiscard]] std::vector<Note> detect_notes(const AudioSource& audio,
                                             const AnalysisOptions& options = {});

/// The part of a score that goes with an excerpt of its sound, counted from `start` seconds.
[[nodiscard]] std::vector<Note> score_between(std::vector<Note> score, double start, double end);

/// `compact`, `default` or `fine`. Throws `UsageError` for another name.
[[nodiscard]] Settings preset(std::string_view name);
[[nodiscard]] std::vector<std::string_view> preset_names();

}  // namespace partita
#pragma GCC visibility pop
