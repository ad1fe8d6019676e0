#include "libmodel/analysis/stage_runner.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "libmodel/analysis/onsets/description.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/contours.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/stage_cache.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/params/settings_log.hpp"

namespace partita::analysis {
namespace {

double origin_of(const Segment& segment) {
  return static_cast<double>(segment.first) / segment.source.rate();
}

/// The cut at the end of a recording is no onset, but a click on its last sample is.
bool is_the_end(const Audio& source, double time) {
  constexpr double kLast = 0.002;    // s
  constexpr double kBefore = 0.02;   // s, in which a sound that is cut off was as loud
  constexpr double kClickRise = 30;  // in power: more than the pulses of a sawtooth
  if (time < source.seconds() - kLast) return false;
  const std::int64_t at = std::llround(time * source.rate());
  const double before =
      hearing::mean_square(source, at - std::llround(kBefore * source.rate()), at);
  return hearing::mean_square(source, at, static_cast<std::int64_t>(source.length())) <=
         kClickRise * before;
}

void shift(std::vector<double>& times, double by) {
  for (double& time : times) time += by;
}

/// The parts of a recording's contours that lie in a segment, in its time.
std::vector<Voice> within(std::span<const Voice> contours, const Segment& segment) {
  const double origin = origin_of(segment);
  std::vector<Voice> parts;
  for (const Voice& contour : contours) {
    const double start = std::max(contour.time.front(), origin);
    const double end = std::min(contour.time.back(), origin + segment.source.seconds());
    if (end > start)
      shift(parts.emplace_back(partials::contour_between(contour, start, end)).time, -origin);
  }
  return parts;
}

/// The notes that the segment's contours follow.
std::vector<Note> followed_notes(const Segment& segment) {
  std::set<const Note*> followed;
  for (const Voice& contour : segment.pitches) {
    for (const partials::NoteSpan& span : partials::note_spans(contour, segment.notes))
      followed.insert(span.note);
  }
  std::vector<Note> notes;
  for (const Note& note : segment.notes) {
    if (followed.contains(&note)) notes.push_back(note);
  }
  return notes;
}

template <class Layer, class Wanted>
Layer rows_where(const Layer& layer, Wanted wanted) {
  Layer kept;
  for (std::size_t row = 0; row < layer.size(); ++row) {
    if (wanted(row)) kept.append(layer, row, row + 1);
  }
  return kept;
}

}  // namespace

const Registry& registry_of(const AnalysisOptions& options) {
  static const Registry built_in;
  return options.registry != nullptr ? *options.registry : built_in;
}

StageRunner::StageRunner(const AnalysisOptions& options, const Segmentation& segments)
    : options_(options),
      settings_(options.settings),
      registry_(registry_of(options)),
      segments_(segments) {}

void StageRunner::record(Stage stage, Provenance& provenance) const {
  const std::string_view name = kStageNames[static_cast<std::size_t>(stage)];
  const Estimator& estimator = registry_.chosen(stage, settings_);
  provenance.estimators[std::string(name)] = estimator.name;
  if (settings_.log) settings_.log->note_estimator(name, estimator.name);
  for (const ParameterSpec& spec : estimator.parameters)
    provenance.parameters[std::string(spec.name)] = peek(settings_, spec);
}

bool StageRunner::finds_pitches() const { return settings_.on(kVoices) && !options_.pitches; }

bool StageRunner::atoms_need_neighbours() const {
  return registry_.chosen(Stage::kAtoms, settings_).needs_neighbours;
}

template <Stage kStage>
const auto& StageRunner::chosen() const {
  return std::get<static_cast<std::size_t>(kStage)>(registry_.chosen(kStage, settings_).run);
}

template <class Compute>
auto StageRunner::remembered(Stage stage, const Segment& segment, const Compute& compute) const {
  if (options_.cache == nullptr) return compute();
  return std::get<std::invoke_result_t<Compute>>(
      options_.cache->fetch(inputs_of(stage, segment, registry_, settings_), compute));
}

template <Stage kStage>
auto StageRunner::run(const Segment& segment) const {
  return remembered(kStage, segment, [&] { return chosen<kStage>()(segment, settings_); });
}

std::vector<Onset> StageRunner::onsets(std::size_t index, const Segment& segment) const {
  std::vector<double> times = run<Stage::kOnsets>(segment);
  std::ranges::sort(times);
  // The segment without what lies beyond the recording.
  const std::int64_t from = std::max<std::int64_t>(segment.first, 0);
  const std::size_t to =
      std::min(segment.first + segment.source.length(), segment.recording_length);
  const Audio sound = segment.source.slice(from - segment.first, to - from);
  const double start = static_cast<double>(from) / sound.rate();
  std::vector<Onset> found;
  for (const double local : times) {
    const double time = std::max(local + origin_of(segment), 0.0);
    if (!segments_.owns(index, time) || is_the_end(sound, time - start)) continue;
    found.emplace_back(onsets::describe(sound, time - start)).time = time;
  }
  return found;
}

std::vector<Transient> StageRunner::transients(std::size_t index, const Segment& segment) const {
  std::vector<Transient> found = run<Stage::kTransients>(segment);
  for (Transient& transient : found) transient.time += origin_of(segment);
  std::erase_if(found, [&](const Transient& t) { return !segments_.owns(index, t.time); });
  return found;
}

std::vector<Note> StageRunner::notes(const Segment& segment) const {
  std::vector<Note> found = run<Stage::kNotes>(segment);
  for (Note& note : found) {
    note.start += origin_of(segment);
    note.end += origin_of(segment);
  }
  return found;
}

partials::Found StageRunner::partials(Segment& segment) const {
  if (finds_pitches()) {
    segment.pitches = run<Stage::kPitch>(segment);
    // A user's own estimator decides which voices there are.
    if (&registry_.chosen(Stage::kPitch, settings_) != &registry_.chosen(Stage::kPitch, {}))
      segment.notes = followed_notes(segment);
  } else {
    segment.notes.clear();  // or they would add voices of their own
    if (options_.pitches && settings_.on(kVoices))
      segment.pitches = within(*options_.pitches, segment);
  }
  const auto peaks_of = [&](const Segment& rest) {
    return remembered(Stage::kPeaks, rest,
                      [&] { return peaks::find_peaks(rest, chosen<Stage::kPeaks>(), settings_); });
  };
  partials::Found found = remembered(Stage::kTracking, segment, [&] {
    return partials::find(segment, peaks_of, chosen<Stage::kTracking>(), settings_);
  });
  for (Voice& voice : found.voices) shift(voice.time, origin_of(segment));
  for (Partial& partial : found.partials) shift(partial.time, origin_of(segment));
  return found;
}

Atoms StageRunner::atoms(std::size_t index, const Segment& segment) const {
  Atoms found = run<Stage::kAtoms>(segment);
  shift(found.time, origin_of(segment));
  const double earliest =
      index == 0 ? -HUGE_VAL : segments_.start_seconds(index) - kAtomReachSeconds;
  const bool overlaps = registry_.chosen(Stage::kAtoms, settings_).overlaps_neighbours;
  return rows_where(found, [&](std::size_t row) {
    return (overlaps || segments_.owns(index, found.time[row])) &&
           found.time[row] - found.duration[row] / 2 >= earliest;
  });
}

Noise StageRunner::noise(std::size_t index, const Segment& segment) const {
  Noise found = run<Stage::kNoise>(segment);
  shift(found.time, origin_of(segment));
  return rows_where(found, [&](std::size_t row) { return segments_.owns(index, found.time[row]); });
}

}  // namespace partita::analysis
