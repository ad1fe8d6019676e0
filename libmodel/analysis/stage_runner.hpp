// Runs the chosen estimator of a stage on one segment, through the cache.
#pragma once

#include <partita/analysis.hpp>

#include "libmodel/analysis/partials/partial_stage.hpp"
#include "libmodel/analysis/segments.hpp"

namespace partita::analysis {

/// Results are in the recording's time, and hold only what the segment owns. Partials and voices
/// keep their margins, to be joined. Any thread may call it.
class StageRunner {
 public:
  /// Both must outlive it.
  StageRunner(const AnalysisOptions& options, const Segmentation& segments);

  /// Notes a stage's estimator and its parameters, as ones that have had their effect.
  void record(Stage stage, Provenance& provenance) const;
  [[nodiscard]] bool finds_pitches() const;
  [[nodiscard]] bool atoms_need_neighbours() const;

  [[nodiscard]] std::vector<Onset> onsets(std::size_t index, const Segment& segment) const;
  [[nodiscard]] std::vector<Transient> transients(std::size_t index, const Segment& segment) const;
  /// They keep their margins too.
  [[nodiscard]] std::vector<Note> notes(const Segment& segment) const;
  [[nodiscard]] partials::Found partials(Segment& segment) const;
  [[nodiscard]] Atoms atoms(std::size_t index, const Segment& segment) const;
  [[nodiscard]] Noise noise(std::size_t index, const Segment& segment) const;

 private:
  template <Stage kStage>
  [[nodiscard]] const auto& chosen() const;
  template <class Compute>
  [[nodiscard]] auto remembered(Stage stage, const Segment& segment, const Compute& compute) const;
  template <Stage kStage>
  [[nodiscard]] auto run(const Segment& segment) const;

  const AnalysisOptions& options_;
  const Settings& settings_;
  const Registry& registry_;
  const Segmentation& segments_;
};

/// The registry of `options`, or else the built-in one.
[[nodiscard]] const Registry& registry_of(const AnalysisOptions& options);

/// No atom begins earlier than this before the segment that owns it. The longest lasts half of it.
inline constexpr double kAtomReachSeconds = 1;

}  // namespace partita::analysis
