// A pitch over time, as pitch trackers write it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>
#include <partita/maps.hpp>

#include "formats/maps/table.hpp"

namespace partita {
namespace {

using namespace formats;

constexpr TableKind kContour{
    {{{"time timestamp second sec s ms t position pos onset start frame sample", true},
      {"f0 frequency freq hz khz fundamental pitch midi value note", false}}},
    true};

/// MIDI's note 0. Anything lower is a column of something else, such as a confidence.
constexpr double kLowestHz = 8;

ContourPoint point_of(const Row& row) {
  if (row.first.measure == Measure::kFrames || row.first.measure == Measure::kBeats)
    refuse_line(row.line, "a contour's times must be in seconds or milliseconds");
  if (std::abs(row.first.value) > limits::kMaxSeconds) {
    refuse_line(row.line,
                fmt::format("the time is past the limit of {} hours", limits::kMaxSeconds / 3600));
  }
  const auto [value, measure, like_thousands] = row.second;
  if (measure == Measure::kSemitones || measure == Measure::kRatio)
    refuse_line(row.line, "a contour's pitches must be in Hz, or be MIDI notes");
  if (value <= 0) return {row.first.value, 0};
  const double hz = measure == Measure::kNote ? 440 * std::exp2((value - 69) / 12) : value;
  if (hz < kLowestHz || hz > limits::kMaxRate / 2.0)
    refuse_line(row.line, fmt::format("{:g} Hz is no pitch; the columns must be time and Hz", hz));
  return {row.first.value, hz};
}

/// Praat's tiers and Sonic Visualiser's layers leave unvoiced frames out. Where the points lie on a
/// grid, a gap in it is therefore unvoiced.
std::vector<ContourPoint> with_gaps_unvoiced(const std::vector<ContourPoint>& points) {
  constexpr std::size_t kFewestOnGrid = 10;
  constexpr double kLongestHop = 0.05;   // s; points further apart were placed by hand
  constexpr double kLeastGapHops = 2.5;  // one missing frame is bridged
  if (points.size() <= kFewestOnGrid) return points;
  std::vector<double> steps;
  for (std::size_t n = 1; n < points.size(); ++n)
    steps.push_back(points[n].time - points[n - 1].time);
  std::ranges::sort(steps);
  const double hop = steps[steps.size() / 2];
  // Times are rounded as they are printed, so the steps of a grid differ a little.
  const bool is_grid = steps[steps.size() * 3 / 4] < 1.5 * steps[steps.size() / 4];
  if (hop > kLongestHop || !is_grid) return points;
  std::vector<ContourPoint> filled{points[0]};
  for (const ContourPoint& point : std::span(points).subspan(1)) {
    const double last = filled.back().time;
    if (point.time - last > kLeastGapHops * hop)
      filled.insert(filled.end(), {{last + hop, 0}, {point.time - hop, 0}});
    filled.push_back(point);
  }
  return filled;
}

}  // namespace

std::vector<ContourPoint> read_pitch_contour(const InputFile& file) {
  return naming(file.name(), [&] {
    std::vector<ContourPoint> points;
    std::size_t last_line = 0;
    const Table table = read_table(file, kContour);
    for (const Row& row : table.rows) {
      const ContourPoint point = point_of(row);
      if (!points.empty() && point == points.back()) continue;
      if (!points.empty() && point.time <= points.back().time) {
        refuse_line(row.line, fmt::format("the time {} must be later than that of line {}",
                                          point.time, last_line));
      }
      points.push_back(point);
      last_line = row.line;
    }
    return with_gaps_unvoiced(points);
  });
}

}  // namespace partita
