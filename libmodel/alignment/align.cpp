#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include <partita/alignment.hpp>
#include <partita/limits.hpp>

#include "libmodel/alignment/meetings.hpp"
#include "libmodel/alignment/score_sound.hpp"
#include "libmodel/alignment/smoothing.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace alignment {
namespace {

using Anchor = TimeMap::Anchor;

/// Where two takes correspond. It leaves out their silent ends, and any end that only one has.
struct Correspondence {
  std::vector<Anchor> anchors;
  int semitones = 0;
  bool related = false;
  std::array<double, 2> unmatched{};  // s of sound in each take, outside the anchors
  bool ends_in_sound = false;         // of the first take
  /// Both start in sound, and neither is an excerpt: as two steady tones, which match at any lag.
  bool start_together = false;

  /// The ratio across silence. What is only a guess gets no extreme one.
  [[nodiscard]] double steepest() const { return related ? kMostPauseRatio : kMostRatio; }
};

constexpr int kLongestTail = 2;  // s of sound that may be unmatched, such as reverberation
constexpr std::ptrdiff_t kShortestPause = 20;  // frames

/// The last frame, going from `from` in steps of `step`, that is all but the same as that one.
std::ptrdiff_t steady_until(const Descriptors& frames, std::ptrdiff_t from, std::ptrdiff_t step) {
  const Descriptor& first = frames[from];
  const auto is_same = [&](const Descriptor& frame) {
    return similarity(first, frame) >
           0.9 * std::sqrt(similarity(first, first) * similarity(frame, frame));
  };
  while (from + step >= 0 && from + step < std::ssize(frames) && is_same(frames[from + step]))
    from += step;
  return from;
}

/// Nothing in a steady sound draws the path on, so it ends with the shorter of two. This joins the
/// start of such a last sound straight to the ends of both.
void finish_steady_sound(Path& path, const Descriptors& a, const Descriptors& b) {
  constexpr std::ptrdiff_t kFadeFrames = 10;
  if (std::ssize(path) <= 2 * kFadeFrames) return;
  const Cell last = path.back(), inside = path.end()[-kFadeFrames];
  const Cell end{steady_until(a, inside.a, 1), steady_until(b, inside.b, 1)};
  if (end.a <= last.a && end.b <= last.b) return;
  const Cell start{steady_until(a, inside.a, -1), steady_until(b, inside.b, -1)};
  while (path.size() > 1 && path.back().a >= start.a && path.back().b >= start.b) path.pop_back();
  // The one that ended shows how far a fade lasts beyond the steady part.
  const std::ptrdiff_t fade = std::max<std::ptrdiff_t>({last.a - end.a, last.b - end.b, 0});
  path.push_back(
      {std::min(end.a + fade, std::ssize(a) - 1), std::min(end.b + fade, std::ssize(b) - 1)});
}

Correspondence correspond(const AudioSource& first, const AudioSource& second,
                          const Progress& progress) {
  if (first.length == 0 || second.length == 0)
    throw Error("a sound with no samples cannot be aligned");
  for (const AudioSource* sound : {&first, &second})
    limits::check_sound(sound->rate, sound->channels, sound->length);
  const double top_hz = std::min(first.rate, second.rate) / 2.0;
  Descriptors a = describe(first, top_hz, progress_between(progress, 0, 0.4));
  const Descriptors b = describe(second, top_hz, progress_between(progress, 0.4, 0.8));
  Correspondence found{.anchors = {}, .semitones = transposition(a, b)};
  a = transposed(std::move(a), found.semitones);
  Path path = warping_path(a, b);
  std::erase_if(path, [&](Cell cell) { return !a[cell.a].sounds() || !b[cell.b].sounds(); });
  found.related = are_related(a, b, path);
  finish_steady_sound(path, a, b);
  found.anchors = smooth_anchors(path, a, b, found.steepest());
  if (progress) progress(1);
  if (found.anchors.empty()) return {};
  const auto sounds = std::mem_fn(&Descriptor::sounds);
  const auto outside = [&](const Descriptors& frames, std::ptrdiff_t from, std::ptrdiff_t to) {
    const auto count = std::count_if(frames.begin(), frames.begin() + from, sounds) +
                       std::count_if(frames.begin() + to + 1, frames.end(), sounds);
    return static_cast<double>(count) / kFrameRate;
  };
  found.unmatched = {outside(a, path.front().a, path.back().a),
                     outside(b, path.front().b, path.back().b)};
  found.start_together =
      a.front().sounds() && b.front().sounds() && std::ranges::max(found.unmatched) <= kLongestTail;
  found.ends_in_sound =
      std::any_of(a.end() - std::min(std::ssize(a), kShortestPause), a.end(), sounds);
  return found;
}

void tell(const Listener& listener, Remark kind, const std::string& message) {
  if (listener) listener(kind, message);
}

std::string interval(int semitones) {
  return fmt::format("{} semitone{} {}", std::abs(semitones), std::abs(semitones) == 1 ? "" : "s",
                     semitones > 0 ? "higher" : "lower");
}

void report(const Correspondence& found, const Listener& listener) {
  if (!found.related) {
    return tell(listener, Remark::kWarning,
                found.anchors.empty()
                    ? "the two have no sound in common to align, so only their lengths are matched"
                    : "the two seem unrelated, so their alignment cannot be trusted");
  }
  for (const std::size_t side : {0, 1}) {
    if (found.unmatched[side] > kLongestTail) {
      tell(listener, Remark::kWarning,
           fmt::format("{:.1f} s of sound at the ends of the {} have no counterpart",
                       found.unmatched[side], side == 0 ? "first" : "second"));
    }
  }
}

bool is_within(double ratio, Anchor from, Anchor to) {
  constexpr int kShortestMs = 2;  // of a piece: two samples at any rate
  const double source = to.source - from.source, target = to.target - from.target;
  return source < ratio * target && target < ratio * source &&
         1000 * std::min(source, target) > kShortestMs;
}

/// Where the piece that leads to `first` begins. A steep one would hold or crush the first sound of
/// a take, so the other's lead-in is left over instead.
Anchor start_ahead_of(const Correspondence& found, Anchor first) {
  if (!found.related || found.start_together || is_within(kMostRatio, {}, first)) return {};
  const double shared = std::min(first.source, first.target);
  return {first.source - shared, first.target - shared};
}

/// Joins the anchors to the start and to `end`, and drops those that would need too steep a piece.
std::vector<Anchor> pinned(const Correspondence& found, Anchor end, const Listener& listener) {
  if (std::max(end.source / end.target, end.target / end.source) > limits::kMaxTimeRatio) {
    throw Error(
        fmt::format("lengths of {:g} and {:g} s differ by more than the limit of {:g} times",
                    end.source, end.target, limits::kMaxTimeRatio));
  }
  report(found, listener);
  const auto can_begin = [&](Anchor first) {
    return is_within(kMostRatio, start_ahead_of(found, first), first) &&
           first.source < kMostPauseRatio * first.target;
  };
  std::span kept(found.anchors);
  while (!kept.empty() && !can_begin(kept.front())) kept = kept.subspan(1);
  while (!kept.empty() && !is_within(found.steepest(), kept.back(), end))
    kept = kept.first(kept.size() - 1);
  std::vector anchors{kept.empty() ? Anchor{} : start_ahead_of(found, kept.front())};
  anchors.insert(anchors.end(), kept.begin(), kept.end());
  anchors.push_back(end);
  return anchors;
}

Alignment alignment_to(Anchor end, const Correspondence& found, const Listener& listener) {
  std::vector<Anchor> anchors = pinned(found, end, listener);
  // A map cannot cut, so the first take's lead-in passes in an instant.
  const double instant = anchors[0].source / (2 * kMostPauseRatio);
  anchors[0].source += instant;
  anchors[0].target += instant;
  return {TimeMap(std::move(anchors)), found.related ? found.semitones : 0, found.related};
}

/// Beyond the anchors, time runs on at the same pace.
double target_of(std::span<const Anchor> anchors, double source) {
  const auto next = std::ranges::upper_bound(anchors, source, {}, &Anchor::source);
  if (next == anchors.begin()) return next->target + source - next->source;
  const Anchor& before = next[-1];
  if (next == anchors.end()) return before.target + source - before.source;
  return std::lerp(before.target, next->target,
                   (source - before.source) / (next->source - before.source));
}

}  // namespace

std::vector<Anchor> meetings(const AudioSource& a, const AudioSource& b, const Listener& listener) {
  const Correspondence found = correspond(a, b, {});
  Anchor end{a.seconds(), b.seconds()};
  if (found.related && !is_within(kMostRatio, found.anchors.back(), end)) {
    const auto [source, target] = found.anchors.back();
    const double shared = std::min(end.source - source, end.target - target);
    if (shared > 0) end = {source + shared, target + shared};
  }
  return pinned(found, end, listener);
}

}  // namespace alignment

Alignment align(const AudioSource& a, const AudioSource& b, const AlignmentOptions& options) {
  using namespace alignment;
  const Correspondence found = correspond(a, b, options.progress);
  double end = b.seconds();
  if (found.related && found.ends_in_sound) {
    const auto [source, target] = found.anchors.back();
    if (!is_within(kMostRatio, {source, target}, {a.seconds(), end}))
      end = target + a.seconds() - source;
  }
  return alignment_to({a.seconds(), end}, found, options.listener);
}

Alignment align(const AudioSource& a, const std::vector<Note>& score,
                const AlignmentOptions& options) {
  using namespace alignment;
  const AudioSource b = score_sound(score);
  const Correspondence found = correspond(a, b, options.progress);
  const double end = found.related ? target_of(found.anchors, a.seconds()) : b.seconds();
  return alignment_to({a.seconds(), end}, found, options.listener);
}

std::vector<Note> aligned_score(std::vector<Note> score, const AudioSource& sound,
                                const AlignmentOptions& options) {
  using namespace alignment;
  if (score.empty() || sound.length == 0) return score;
  const Correspondence found = correspond(score_sound(score), sound, options.progress);
  if (!found.related) {
    tell(options.listener, Remark::kWarning,
         "the score and the sound seem unrelated, so their alignment cannot be trusted");
  }
  if (found.anchors.empty()) return score;
  const int semitones = found.related ? found.semitones : 0;
  if (semitones != 0) {
    tell(options.listener, Remark::kNotice,
         fmt::format("the sound is {} than the score, whose notes are transposed to it",
                     interval(semitones)));
  }
  for (Note& note : score) {
    note.start = target_of(found.anchors, note.start);
    note.end = target_of(found.anchors, note.end);
    note.hz *= std::exp2(semitones / 12.0);
  }
  return score;
}

AudioSource sound_of(const ModelSource& model) { return synthesis::rendering_of(model); }

}  // namespace partita
