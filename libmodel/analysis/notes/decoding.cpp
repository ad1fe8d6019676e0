#include "libmodel/analysis/notes/decoding.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

namespace partita::transcription {
namespace {

using Frames = std::vector<ActivationFrame>;

constexpr double kSamePitch = 0.7;  // semitones: between the error of one pitch and the next key
constexpr double kSounds = 0.35;    // under a half, since a note that ends early costs an edit more
constexpr int kSameStart = 3;       // frames, which also is the length of the shortest note
constexpr int kLongestDropout = 3;  // frames
constexpr int kOnsetPitchFrames = 6;
constexpr int kSwellFrames = 20;  // that a note with no onset must be expected to sound for

struct Start {
  int frame = 0;
  double centre = 0;  // in frames
  double pitch = 0;   // in keys from the lowest
  double probability = 0;
};

/// The mean of the pitches that the network gives, by the square of its certainty.
class MeanPitch {
 public:
  void add(const ActivationFrame& frame, int key) {
    const double weight = frame[key].sounding * frame[key].sounding;
    sum_ += weight * (key + static_cast<double>(frame[key].offset));
    weight_ += weight;
  }
  [[nodiscard]] double value_or(double other) const { return weight_ > 0 ? sum_ / weight_ : other; }

 private:
  double sum_ = 0, weight_ = 0;
};

double pitch_from(const Frames& frames, int first, int key) {
  MeanPitch pitch;
  for (int n = first; n < std::min<int>(first + kOnsetPitchFrames, frames.size()); ++n)
    pitch.add(frames[n], key);
  return pitch.value_or(key);
}

void add_onset_peaks(const Frames& frames, int key, double threshold, std::vector<Start>& starts) {
  const auto raw = [&](int n) {
    return n >= 0 && n < std::ssize(frames) ? frames[n][key].onset : 0.0;
  };
  const auto smooth = [&](int n) { return (raw(n - 1) + 2 * raw(n) + raw(n + 1)) / 4; };
  for (int n = 0; n < std::ssize(frames); ++n) {
    const double height = smooth(n);
    if (height < threshold) continue;
    double highest = 0, sum = 0, moment = 0;
    for (int near = n - kSameStart; near <= n + kSameStart; ++near) {
      highest = std::max(highest, smooth(near));
      sum += smooth(near);
      moment += near * smooth(near);
    }
    if (height == highest) starts.push_back({n, moment / sum, pitch_from(frames, n, key), height});
  }
}

/// In order of time. A pitch between two keys shows on both, and the higher peak is kept.
std::vector<Start> onset_peaks(const Frames& frames, double threshold) {
  std::vector<Start> peaks, kept;
  for (int key = 0; key < kKeys; ++key) add_onset_peaks(frames, key, threshold, peaks);
  std::ranges::stable_sort(peaks, std::greater(), &Start::probability);
  for (const Start& peak : peaks) {
    const auto is_same = [&](const Start& other) {
      return std::abs(other.frame - peak.frame) <= kSameStart &&
             std::abs(other.pitch - peak.pitch) < kSamePitch;
    };
    if (std::ranges::none_of(kept, is_same)) kept.push_back(peak);
  }
  std::ranges::stable_sort(kept, {}, &Start::frame);
  return kept;
}

/// The keys on which a pitch may show.
std::pair<int, int> keys_about(double pitch) {
  const auto key = [](double value) { return std::clamp(static_cast<int>(value), 0, kKeys - 1); };
  return {key(std::round(pitch - kSamePitch)), key(std::round(pitch + kSamePitch))};
}

bool shows(const ActivationFrame& frame, int key, double pitch) {
  return frame[key].sounding > kSounds &&
         std::abs(key + static_cast<double>(frame[key].offset) - pitch) < kSamePitch;
}

/// The share of notes with such an onset that are right in real recordings, where the network is
/// less sure than it says, and where even people disagree about one note in twenty.
double confidence_of(double onset) { return std::clamp(0.9 + 2.5 * (onset - 0.89), 0.3, 0.95); }

/// Follows a note through its glides until it ends or `later` starts another at its pitch, and
/// takes it out of `frames`.
Note take_note(Frames& frames, const Start& start, std::span<const Start> later) {
  MeanPitch whole;
  double pitch = start.pitch, end = start.frame + kSameStart - 0.5;
  auto next = later.begin();
  for (int n = start.frame; n < std::ssize(frames) && n < end + kLongestDropout + 1; ++n) {
    for (; next != later.end() && next->frame <= n; ++next) {
      if (std::abs(next->pitch - pitch) < kSamePitch && next->frame > start.frame) break;
    }
    if (next != later.end() && next->frame <= n) {
      end = std::min(end, next->centre);
      break;
    }
    MeanPitch now;
    const auto [low, high] = keys_about(pitch);
    for (int key = low; key <= high; ++key) {
      if (!shows(frames[n], key, pitch)) continue;
      now.add(frames[n], key);
      whole.add(frames[n], key);
      frames[n][key].sounding = 0;
      end = std::max(end, n + 0.5);
    }
    pitch = std::midpoint(pitch, now.value_or(pitch));
  }
  Note note;
  note.start = start.centre * kHop / kRate;
  note.end = std::max(end, start.centre + 1) * kHop / kRate;
  note.hz = 440 * std::exp2((kLowestKey + whole.value_or(start.pitch) - 69) / 12);
  note.confidence = confidence_of(start.probability);
  return note;
}

/// Adds the notes of a key that have no onset. One that sounds in frame 0 began before it.
void take_swells(Frames& frames, int key, std::vector<Note>& notes) {
  const auto count = static_cast<int>(frames.size());
  for (int first = 0, end = 0; first < count; first = end + 1) {
    double expected = 0, onset = 0;
    for (end = first; end < count && frames[end][key].sounding > kSounds; ++end) {
      expected += 2 * frames[end][key].sounding - 1;
      onset = std::max<double>(onset, frames[end][key].onset);
    }
    if (end == first || (first > 0 && expected < kSwellFrames)) continue;
    const Start start{first, static_cast<double>(first), pitch_from(frames, first, key), onset};
    notes.push_back(take_note(frames, start, {}));
  }
}

}  // namespace

std::vector<Note> decode(std::vector<ActivationFrame> frames, double threshold) {
  const std::vector<Start> starts = onset_peaks(frames, threshold);
  std::vector<Note> notes;
  notes.reserve(starts.size());
  // The latest first, so that no note follows a slur into the next.
  for (std::size_t n = starts.size(); n-- > 0;)
    notes.push_back(take_note(frames, starts[n], std::span(starts).subspan(n + 1)));
  for (int key = 0; key < kKeys; ++key) take_swells(frames, key, notes);
  return notes;
}

}  // namespace partita::transcription
