// The built-in estimator of the notes stage.
#include <algorithm>
#include <cmath>
#include <cstdint>

#include "libmodel/analysis/notes/decoding.hpp"
#include "libmodel/analysis/stages.hpp"
#include "libmodel/dsp/resampler.hpp"

namespace partita::transcription {
namespace {

constexpr ParameterSpec kOnsetThreshold{
    "notes.threshold", "", 0.05, 1, 0.7, "the least probability of an onset that starts a note"};

constexpr int kOverlapFrames = 12;  // decoded beyond each end of the own samples, for joining
constexpr int kSilentFrames = 8;    // ahead of and after a recording, as in training
// Times the passage's level. What is louder lies in another passage, and must not drown this one.
constexpr int kLoudest = 10;

/// Frames are counted from the recording's start, so that neighbouring segments agree.
std::vector<Note> transcribe(const analysis::Segment& segment, const Settings& settings) {
  if (segment.level == 0) return {};
  const double rate = segment.source.rate();
  const double frames_per_sample = kRate / (rate * kHop);
  const auto frame_at = [&](std::int64_t sample) {
    return std::llround(static_cast<double>(sample) * frames_per_sample);
  };
  const auto within = [&](std::int64_t frame) {
    return std::clamp<std::int64_t>(frame, -kSilentFrames,
                                    frame_at(segment.recording_length) + kSilentFrames);
  };
  const std::int64_t begin = frame_at(segment.first + segment.begin) - kOverlapFrames;
  const std::int64_t end = frame_at(segment.first + segment.end) + kOverlapFrames;
  const std::int64_t first = within(begin - kReceptiveReach), last = within(end + kReceptiveReach);

  const std::int64_t origin = first - kLevelReach;
  const std::int64_t count = last + kLevelReach - origin;
  const std::int64_t skipped = std::llround(origin / frames_per_sample) - segment.first;
  const Audio sound = dsp::resample(
      segment.source.slice(skipped, std::llround(count / frames_per_sample)), kRate, count * kHop);
  std::vector<ActivationFrame> frames = activations(
      features(sound, kLevelReach, static_cast<int>(last - origin), kLoudest * segment.level));
  frames.resize(within(end) - first);
  frames.erase(frames.begin(), frames.begin() + (within(begin) - first));

  std::vector<Note> notes = decode(std::move(frames), settings[kOnsetThreshold]);
  const double start = (skipped + (within(begin) - origin) / frames_per_sample) / rate;
  for (Note& note : notes) {
    note.start += start;
    note.end += start;
  }
  std::erase_if(notes, [&](const Note& note) { return note.hz >= rate / 2; });
  return notes;
}

}  // namespace
}  // namespace partita::transcription

namespace partita::analysis {

std::vector<Estimator> note_estimators() {
  return {{"network",
           "a small convolutional network over the 88 keys, trained on generated scenes",
           {transcription::kOnsetThreshold},
           NoteStage(transcription::transcribe)}};
}

}  // namespace partita::analysis
