// A pitch over time, as pitch trackers write it.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>
#include <partita/maps.hpp>

#include "formats/io/text.hpp"
#include "formats/table/table.hpp"

namespace partita {
namespace {

using namespace formats;

constexpr TableColumn kContour[] = {
    {"time timestamp second sec s ms t position pos onset start frame sample", true},
    {"f0 frequency freq hz khz fundamental pitch midi value note"},
    {"confidence conf periodicity voicing voiced probability prob"}};

/// MIDI's note 0. Anything lower is a column of something else, such as a confidence.
constexpr double kLowestHz = 8;

struct Reading {
  Quantity time, pitch;
  std::size_t line = 0;
};

ContourPoint point_of(const Reading& row) {
  if (row.time.measure != Measure::kUnstated && row.time.measure != Measure::kSeconds)
    refuse_line(row.line, "a contour's times must be in seconds or milliseconds");
  if (std::abs(row.time.value) > limits::kMaxSeconds) {
    refuse_line(row.line,
                fmt::format("the time is past the limit of {} hours", limits::kMaxSeconds / 3600));
  }
  const auto [value, measure] = row.pitch;
  if (measure != Measure::kUnstated && measure != Measure::kHertz && measure != Measure::kNote)
    refuse_line(row.line, "a contour's pitches must be in Hz, or be MIDI notes");
  if (value <= 0) return {row.time.value, 0};
  const double hz = measure == Measure::kNote ? 440 * std::exp2((value - 69) / 12) : value;
  if (hz < kLowestHz || hz > limits::kMaxRate / 2.0)
    refuse_line(row.line, fmt::format("{:g} Hz is no pitch; the columns must be time and Hz", hz));
  return {row.time.value, hz};
}

std::vector<Reading> table_readings(const InputFile& file) {
  // CREPE gives every frame a pitch. Its confidence is under 0.2 in rests, and over 0.5 in notes.
  constexpr double kLeastConfidence = 0.25;  // of the highest, so that any scale will do
  const Table table(file, {kContour, true});
  const auto confidence = [&table](const TableLine& row) -> std::optional<double> {
    if (lower_case(row.cell(2)) == "false") return 0;
    return row.has_number(2) ? std::optional(table.quantity(row, 2).value) : std::nullopt;
  };
  double highest = 0;
  for (const TableLine& row : table.rows())
    highest = std::max(highest, confidence(row).value_or(1));
  std::vector<Reading> readings;
  for (const TableLine& row : table.rows()) {
    const bool is_voiced =
        !means_none(row.cell(1)) && confidence(row).value_or(highest) >= kLeastConfidence * highest;
    readings.push_back(
        {table.quantity(row, 0), is_voiced ? table.quantity(row, 1) : Quantity{}, row.number});
  }
  return readings;
}

/// In each of Praat's text forms, only the words that are numbers count. A PitchTier has its span,
/// its count of points, and then each point's time and frequency.
std::vector<Reading> pitch_tier_readings(const InputFile& file) {
  constexpr std::size_t kFirstPoint = 3;
  std::vector<std::pair<double, std::size_t>> numbers;
  for_each_line(file, [&numbers](std::string_view line, std::size_t number) {
    for (line = line.substr(0, line.find('!')); !line.empty();) {
      const std::size_t end = std::min(line.find_first_of(" \t"), line.size());
      if (const auto value = parse_number(line.substr(0, end)))
        numbers.emplace_back(*value, number);
      line = trimmed(line.substr(end));
    }
  });
  if (numbers.size() <= kFirstPoint) throw Error("the PitchTier has no points");
  const auto [count, line] = numbers[kFirstPoint - 1];
  if (2 * count != static_cast<double>(numbers.size() - kFirstPoint) ||
      count != std::floor(count)) {
    refuse_line(
        line, fmt::format("the PitchTier promises {} points of two numbers, and {} numbers follow",
                          count, numbers.size() - kFirstPoint));
  }
  std::vector<Reading> readings;
  for (std::size_t n = kFirstPoint; n < numbers.size(); n += 2)
    readings.push_back({{numbers[n].first}, {numbers[n + 1].first}, numbers[n].second});
  return readings;
}

std::vector<Reading> readings_in(const InputFile& file) {
  const std::string head = decode_text(file.bytes(0, kHeadBytes));
  if (head.find("\"ooTextFile") == std::string::npos && !head.starts_with("ooBinaryFile"))
    return table_readings(file);
  if (head.find("\"PitchTier\"") == std::string::npos)
    throw Error("of Praat's files, only a PitchTier that was saved as text is a contour");
  return pitch_tier_readings(file);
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

std::vector<Voice> voiced_runs(std::span<const ContourPoint> points, double origin) {
  std::vector<Voice> runs(1);
  for (const auto [time, hz] : points) {
    if (hz > 0) {
      runs.back().time.push_back(time - origin);
      runs.back().fundamental.push_back(static_cast<float>(hz));
    } else if (!runs.back().time.empty()) {
      runs.emplace_back();
    }
  }
  std::erase_if(runs, [](const Voice& run) { return run.time.size() < 2; });
  return runs;
}

std::vector<ContourPoint> read_pitch_contour(const InputFile& file) {
  return naming(file.name(), [&] {
    std::vector<ContourPoint> points;
    std::size_t last_line = 0;
    for (const Reading& row : readings_in(file)) {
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
