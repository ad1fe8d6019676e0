#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/metadata.hpp>

namespace partita {
namespace {

/// 0 if there is none.
double tempo_in(const std::map<std::string, std::string>& tags) {
  double bpm = 0;
  if (const auto tag = tags.find("bpm"); tag != tags.end())
    fast_float::from_chars(tag->second.data(), tag->second.data() + tag->second.size(), bpm);
  return bpm;
}

/// A constant ratio scales the tag "bpm". After any other map, no one tempo is true.
void follow_tempo(std::map<std::string, std::string>& tags, const TimeMap& map) {
  const auto tag = tags.find("bpm");
  if (tag == tags.end() || map.is_identity()) return;
  const double bpm = tempo_in(tags);
  if (bpm > 0 && map.anchors().size() == 2) {
    tag->second = fmt::format("{:.6g}", bpm / map.ratio_at(0));
  } else {
    tags.erase(tag);
  }
}

}  // namespace

bool Metadata::loops_whole(double seconds) const {
  // Programs differ by a sample on where a loop ends, which at the lowest rate is this long.
  constexpr double kSlackSeconds = 0.001;
  return std::ranges::any_of(loops, [=](const Loop& loop) {
    return loop.direction == Loop::Direction::kForward && loop.start <= kSlackSeconds &&
           loop.end >= seconds - kSlackSeconds;
  });
}

Metadata warped(Metadata metadata, const Warp& warp) {
  if (metadata.root_note) {
    const double time = metadata.loops.empty() ? 0 : metadata.loops.front().start;
    *metadata.root_note += 12 * std::log2(warp.pitch.at(time));
  }
  for (Cue& cue : metadata.cues) {
    const double end = warp.time.to_target(cue.time + cue.duration);
    cue.time = warp.time.to_target(cue.time);
    cue.duration = std::max(end - cue.time, 0.0);
  }
  for (Loop& loop : metadata.loops) {
    loop.start = warp.time.to_target(loop.start);
    loop.end = warp.time.to_target(loop.end);
  }
  follow_tempo(metadata.tags, warp.time);
  return metadata;
}

Metadata cropped(Metadata metadata, double start, double end) {
  std::erase_if(metadata.cues,
                [=](const Cue& cue) { return cue.time + cue.duration < start || cue.time > end; });
  for (Cue& cue : metadata.cues) {
    const double last = std::min(cue.time + cue.duration, end) - start;
    cue.time = std::max(cue.time - start, 0.0);
    cue.duration = std::max(last - cue.time, 0.0);
  }
  std::erase_if(metadata.loops,
                [=](const Loop& loop) { return loop.start < start || loop.end > end; });
  for (Loop& loop : metadata.loops) {
    loop.start -= start;
    loop.end -= start;
  }
  if (const auto beats = metadata.tags.find("acid_beats"); beats != metadata.tags.end())
    beats->second = fmt::format("{:.0f}", (end - start) * tempo_in(metadata.tags) / 60);
  if (metadata.origin) metadata.origin = std::max(*metadata.origin + start, 0.0);
  return metadata;
}

Metadata reversed(Metadata metadata, double seconds) {
  std::reverse(metadata.cues.begin(), metadata.cues.end());
  for (Cue& cue : metadata.cues) cue.time = std::max(seconds - cue.time - cue.duration, 0.0);
  for (Loop& loop : metadata.loops) {
    const double start = std::max(seconds - loop.end, 0.0);
    loop.end = std::max(seconds - loop.start, 0.0);
    loop.start = start;
  }
  return metadata;
}

}  // namespace partita
