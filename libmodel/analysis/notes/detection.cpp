// Runs the notes stage over a recording, and joins the notes that span segments.
#include <algorithm>
#include <cmath>
#include <utility>

#include <partita/analysis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/stage_runner.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

// An estimator needs more context than the other stages, so its segments are longer too.
constexpr int kMarginSeconds = 2;
constexpr int kSegmentsAtOnce = 3;

// Two segments have found the same note if they differ by less than a transcription may.
constexpr double kSameStartSeconds = 0.05;
constexpr double kSameSemitones = 0.7;

/// Takes in the notes of the segment that begins at `boundary`. `earlier` are those of the segment
/// before, by index into `notes`. Returns the same for this one.
std::vector<std::size_t> join(std::vector<Note>& notes, std::vector<std::size_t> earlier,
                              const std::vector<Note>& found, double boundary) {
  std::vector<std::size_t> own;
  for (const Note& note : found) {
    const bool continues = note.start < boundary - kSameStartSeconds;
    const auto same = std::find_if(earlier.rbegin(), earlier.rend(), [&](std::size_t index) {
      const Note& other = notes[index];
      return std::abs(12 * std::log2(other.hz / note.hz)) < kSameSemitones &&
             (continues ? other.start < boundary && other.end > note.start
                        : std::abs(other.start - note.start) < kSameStartSeconds);
    });
    if (same != earlier.rend()) {
      Note& joined = notes[*same];
      if (note.end - note.start > joined.end - joined.start) joined.hz = note.hz;
      joined.end = note.end;
      own.push_back(*same);
      earlier.erase(std::next(same).base());
    } else if (!continues) {
      own.push_back(notes.size());
      notes.push_back(note);
    }
  }
  return own;
}

}  // namespace

std::vector<Note> detect_notes(const AudioSource& audio, const AnalysisOptions& options) {
  using namespace analysis;
  registry_of(options).check(options.settings);
  validate_rows(Rows{{audio.rate, audio.channels, audio.length}}, 0, 0);
  const Segmentation segments(audio, kSegmentsAtOnce * options.settings[kSegmentLength]);
  const StageRunner stages(options, segments);
  Provenance unused;
  stages.record(Stage::kNotes, unused);
  if (audio.length == 0) return {};

  ProgressMeter meter(options.progress, static_cast<double>(segments.size()));
  std::vector<std::vector<Note>> found(segments.size());
  dsp::parallel_for(segments.size(), [&](std::size_t index) {
    found[index] = stages.notes(segments.cut(index, kMarginSeconds, {}));
    meter.advance(1);
  });

  std::vector<Note> notes;
  std::vector<std::size_t> earlier;
  for (std::size_t index = 0; index < segments.size(); ++index) {
    const double begin = segments.start_seconds(index), end = segments.start_seconds(index + 1);
    std::erase_if(found[index], [&](const Note& note) {
      return note.end <= begin || note.start >= std::min(end + kSameStartSeconds, audio.seconds());
    });
    for (Note& note : found[index]) {
      note.start = std::max(note.start, 0.0);
      note.end = std::min(note.end, audio.seconds());
    }
    std::ranges::stable_sort(found[index], {}, &Note::start);
    earlier = join(notes, std::move(earlier), found[index], begin);
  }
  std::ranges::stable_sort(notes, {},
                           [](const Note& note) { return std::pair(note.start, note.hz); });
  return notes;
}

}  // namespace partita
