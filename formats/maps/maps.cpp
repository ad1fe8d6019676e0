#include <partita/maps.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <partita/transform.hpp>

#include "formats/maps/table.hpp"
#include "libmodel/model/limits.hpp"

namespace partita {
namespace {

using namespace formats;

[[noreturn]] void refuse(const Row& row, std::string_view problem) {
  throw Error(fmt::format("line {}: {}", row.line, problem));
}

double seconds_of(const Row& row, const Cell& cell, int rate) {
  const double seconds = cell.in_seconds ? cell.value : cell.value / rate;
  if (seconds < 0) refuse(row, "a position cannot be negative");
  if (seconds > limits::kMaxSeconds) {
    refuse(row,
           fmt::format("a position is past the limit of {} hours", limits::kMaxSeconds / 3600));
  }
  return seconds;
}

/// Fractions of a frame, all within the first instants of a long sound, are seconds that lack their
/// suffix, or thousands with a point. To read them as frames would silently do next to nothing.
void refuse_bare_seconds(std::span<const Row> rows, Timeline sound) {
  constexpr double kFewFrames = 1000;
  const auto early = [](const Row& row) {
    return !row.first.in_seconds && row.first.value < kFewFrames;
  };
  if (static_cast<double>(sound.length) < 2 * kFewFrames ||
      !std::all_of(rows.begin(), rows.end(), early))
    return;
  for (const Row& row : rows) {
    if (row.first.like_thousands) {
      refuse(row,
             fmt::format("{0:.3f} is ambiguous; write frames without a point, or seconds as {0}s",
                         row.first.value));
    }
    if (row.first.value == std::floor(row.first.value)) continue;
    refuse(row, fmt::format("{0} is not a whole sample frame; for seconds, write {0}s",
                            row.first.value));
  }
}

TimeMap join_anchors(std::span<const Row> rows, Timeline sound, std::optional<double> ratio) {
  const double rate = sound.rate;
  const std::size_t length = ratio ? mapped_length(sound.length, sound.rate, TimeMap(*ratio)) : 0;
  const TimeMap::Anchor end{static_cast<double>(sound.length) / rate,
                            static_cast<double>(length) / rate};
  std::vector<TimeMap::Anchor> anchors;
  TimeMap::Anchor last;
  for (const Row& row : rows) {
    const TimeMap::Anchor anchor{seconds_of(row, row.first, sound.rate),
                                 seconds_of(row, row.second, sound.rate)};
    if (&row == rows.data() && anchor == last) continue;
    if (anchor.source <= last.source || anchor.target <= last.target) {
      const bool source = anchor.source <= last.source;
      refuse(row,
             fmt::format("the {} position {} must be later than {}", source ? "source" : "target",
                         (source ? row.first : row.second).value,
                         &row == rows.data() ? "0, since every map starts at 0 0"
                                             : fmt::format("that of line {}", (&row - 1)->line)));
    }
    last = anchor;
    if (ratio && anchor.source >= end.source - 0.5 / rate) continue;
    if (ratio && anchor.target >= end.target) {
      refuse(row, fmt::format("the target is not before the output's end at frame {}; raise the "
                              "overall ratio or duration, or leave it out",
                              length));
    }
    anchors.push_back(anchor);
  }
  if (!ratio) return TimeMap(std::move(anchors));
  if (anchors.empty()) return TimeMap(*ratio);
  anchors.push_back(end);
  return TimeMap(std::move(anchors));
}

PitchCurve join_points(std::span<const Row> rows, int rate, PitchUnit unit, PitchPath path) {
  std::vector<PitchCurve::Point> points;
  for (const Row& row : rows) {
    const double time = seconds_of(row, row.first, rate);
    if (!points.empty() && time < points.back().time) {
      refuse(row, fmt::format("the position {} lies before that of line {}", row.first.value,
                              (&row - 1)->line));
    }
    const double value = row.second.value;
    const double ratio = unit == PitchUnit::kRatio ? value : std::exp2(value / 12);
    if (!(std::abs(12 * std::log2(ratio)) <= limits::kMaxSemitones)) {
      refuse(row, fmt::format("{} is no pitch change within {} semitones", value,
                              limits::kMaxSemitones));
    }
    if (path == PitchPath::kSteps && time > 0) {
      points.push_back({time, points.empty() ? 1 : points.back().ratio});
    }
    points.push_back({time, ratio});
  }
  return PitchCurve(std::move(points));
}

}  // namespace

TimeMap read_time_map(const InputFile& file, Timeline sound, std::optional<double> ratio) {
  return naming(file.name(), [&] {
    const std::vector<Row> rows = read_table(file, true);
    refuse_bare_seconds(rows, sound);
    return join_anchors(rows, sound, ratio);
  });
}

PitchCurve read_pitch_map(const InputFile& file, Timeline sound, PitchUnit unit, PitchPath path) {
  return naming(file.name(), [&] {
    const std::vector<Row> rows = read_table(file, false);
    refuse_bare_seconds(rows, sound);
    return join_points(rows, sound.rate, unit, path);
  });
}

}  // namespace partita
