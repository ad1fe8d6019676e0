// What each replaceable stage of the analysis receives and returns. All are pure functions.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include <partita/model.hpp>
#include <partita/notes.hpp>
#include <partita/settings.hpp>

namespace partita::analysis {

/// A piece of the recording with a margin on each side, which is silent beyond the recording.
/// Every time here, and in a stage's result, counts from the first sample of the margin.
struct Segment {
  Audio source;
  Audio remainder;  ///< what the layers found so far leave of `source`
  /// The segment's own samples. The driver drops results that lie outside them, except that the
  /// first and last segments also keep what lies in their outer margin.
  std::size_t begin = 0, end = 0;
  std::int64_t first = 0;  ///< where sample 0 lies in the recording
  std::size_t recording_length = 0;
  std::vector<Onset> onsets;
  double level = 0;            ///< the RMS amplitude of the loud parts of this passage
  double numbers_spent = 0;    ///< on the own samples by earlier layers, for each channel-second
  std::vector<Voice> pitches;  ///< what the pitch stage found, once it has run
  std::vector<Note> notes;     ///< those that sound here, for the partials

  [[nodiscard]] bool is_last() const { return first + end >= recording_length; }
};

/// Sinusoids in columns, as at the centre of a frame.
struct Peaks {
  std::vector<float> frequency;  ///< Hz
  std::vector<float> amplitude;  ///< [peak][channel]
  std::vector<float> phase;      ///< [peak][channel], rad

  [[nodiscard]] std::size_t size() const { return frequency.size(); }
  bool operator==(const Peaks&) const = default;
};

/// The frames that one peak finder will see. A low band comes at a lowered rate.
struct FrameLayout {
  double rate = 0;
  std::size_t size = 0;  ///< even; the centre is sample size / 2
  std::size_t channels = 0;
  double low_hz = 0, high_hz = 0;  ///< peaks outside are not wanted
  double floor = 0;                ///< nor are those whose amplitude is below this
};

/// The peaks of evenly spaced frames, each sorted by frequency.
struct PeakFrames {
  double start = 0;  ///< s, the centre of frame 0
  double hop = 0;    ///< s
  std::size_t channels = 0;
  std::vector<Peaks> frames;
};

struct PeakRef {
  std::uint32_t frame = 0, peak = 0;
  bool operator==(const PeakRef&) const = default;
};
/// Peaks in rising frame order. A skipped frame is a zombie point. No peak is in two tracks.
using Track = std::vector<PeakRef>;

/// Receives `channels` runs of `size` samples, not windowed. Called from one thread.
using PeakFinder = std::function<Peaks(std::span<const std::span<const float>> frame)>;

/// Returns times only: the driver measures which bands each onset touches.
using OnsetStage = std::function<std::vector<double>(const Segment&, const Settings&)>;
using TransientStage = std::function<std::vector<Transient>(const Segment&, const Settings&)>;
/// Returns the start, end, pitch and confidence of each note that sounds in the own samples. One
/// that began well before them only prolongs the note that the segment before has found.
using NoteStage = std::function<std::vector<Note>(const Segment&, const Settings&)>;
/// Returns a contour for each unbroken stretch of pitch, the surest first. They may overlap, and
/// need not be cut into notes.
using PitchStage = std::function<std::vector<Voice>(const Segment&, const Settings&)>;
using PeakStage = std::function<PeakFinder(const FrameLayout&, const Settings&)>;
using TrackingStage = std::function<std::vector<Track>(const PeakFrames&, const Settings&)>;
using AtomStage = std::function<Atoms(const Segment&, const Settings&)>;
using NoiseStage = std::function<Noise(const Segment&, const Settings&)>;

/// In the order of the pipeline, and of `Estimator::run`.
enum class Stage { kOnsets, kTransients, kNotes, kPitch, kPeaks, kTracking, kAtoms, kNoise };
inline constexpr std::array<std::string_view, 8> kStageNames{
    "onsets", "transients", "notes", "pitch", "peaks", "tracking", "atoms", "noise"};

struct Estimator {
  std::string name;
  std::string summary;
  std::vector<ParameterSpec> parameters;  ///< estimators of one stage may share a parameter
  std::variant<OnsetStage, TransientStage, NoteStage, PitchStage, PeakStage, TrackingStage,
               AtomStage, NoiseStage>
      run;
  std::string file{};  ///< the plugin that holds it; empty for a built-in
  /// For the atoms stage: whether the remainder should lack the atoms of neighbouring segments.
  /// False for an estimator that gives the same atoms however the sound is cut.
  bool needs_neighbours = true;
  /// For the atoms stage: whether it also keeps the atoms that are centred in the margins.
  bool overlaps_neighbours = false;

  [[nodiscard]] Stage stage() const { return static_cast<Stage>(run.index()); }
};

/// The built-in estimators of each stage, the default first. Each is defined in its stage's folder.
[[nodiscard]] std::vector<Estimator> onset_estimators();
[[nodiscard]] std::vector<Estimator> transient_estimators();
[[nodiscard]] std::vector<Estimator> note_estimators();
[[nodiscard]] std::vector<Estimator> pitch_estimators();
[[nodiscard]] std::vector<Estimator> peak_estimators();
[[nodiscard]] std::vector<Estimator> tracking_estimators();
[[nodiscard]] std::vector<Estimator> atom_estimators();
[[nodiscard]] std::vector<Estimator> noise_estimators();
/// Those that `papers/` keeps beside the rest of their paper.
[[nodiscard]] std::vector<Estimator> paper_estimators();

}  // namespace partita::analysis
