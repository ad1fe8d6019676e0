#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/limits.hpp>
#include <partita/maps.hpp>

#include "formats/table/table.hpp"

namespace partita {
namespace {

using namespace formats;
using Anchor = TimeMap::Anchor;

constexpr TableColumn kPosition{
    "source src input frame sample position pos time timestamp second sec ms t onset start", true};
constexpr TableColumn kTimeMap[] = {
    {"source src input original orig old from before in", true},
    {"target tgt output destination dest dst new stretched warped after out to", true}};
constexpr TableColumn kPitchMap[] = {
    kPosition,
    {"semitone st cents cent ratio factor shift transpos octave pitch frequency freq f0 hz value "
     "midi note"}};
constexpr TableColumn kAmountMap[] = {kPosition, {"amount share morph mix blend value"}};

struct MapRow {
  Quantity first, second;
  std::size_t line = 0;
};

std::vector<MapRow> rows_of(const Table& table) {
  std::vector<MapRow> rows;
  for (const TableLine& row : table.rows())
    rows.push_back({table.quantity(row, 0), table.quantity(row, 1), row.number});
  return rows;
}

/// Rounding must not take a value that is at a limit past it.
constexpr double kLeeway = 1 + 1e-6;

double seconds_of(const MapRow& row, const Quantity& cell, int rate) {
  if (cell.measure == Measure::kBeats || cell.measure == Measure::kPercent)
    refuse_line(row.line, "the header's unit has no fixed length; give sample frames or seconds");
  const double seconds = cell.measure == Measure::kSeconds ? cell.value : cell.value / rate;
  if (seconds < 0) refuse_line(row.line, "a position cannot be negative");
  if (seconds > limits::kMaxSeconds) {
    refuse_line(row.line, fmt::format("a position is past the limit of {} hours",
                                      limits::kMaxSeconds / 3600));
  }
  return seconds;
}

/// Fractions of a frame, all within the first instants of a long sound, are seconds that lack their
/// suffix, or thousands with a point. To read them as frames would silently do next to nothing.
std::vector<MapRow> checked_rows(const Table& table, Timeline sound) {
  std::vector<MapRow> rows = rows_of(table);
  constexpr double kFewFrames = 1000;
  const auto early = [](const MapRow& row) {
    return row.first.measure != Measure::kSeconds && row.first.value < kFewFrames;
  };
  if (static_cast<double>(sound.length) < 2 * kFewFrames || !std::ranges::all_of(rows, early))
    return rows;
  const bool is_time = table.name(0).find("time") != std::string::npos;
  for (const MapRow& row : rows) {
    const std::string& cell = table.rows()[&row - rows.data()].cells[0];
    if (cell.size() > 4 && cell[0] != '0' && cell[cell.size() - 4] == '.') {
      refuse_line(
          row.line,
          fmt::format("{0:.3f} is ambiguous; write frames without a point, or seconds as {0}s",
                      row.first.value));
    }
    if (row.first.measure != Measure::kUnstated || row.first.value == 0) continue;
    if (row.first.value != std::floor(row.first.value)) {
      refuse_line(row.line, fmt::format("{0} is not a whole sample frame; for seconds, write {0}s",
                                        row.first.value));
    }
    if (is_time)
      refuse_line(row.line, "the header gives the time no unit; add (s) or (frames) to it");
  }
  return rows;
}

struct NumberedAnchor : Anchor {
  std::size_t line = 0;
};

bool is_within_limits(const Anchor& from, const Anchor& to) {
  const double source = to.source - from.source;
  const double target = to.target - from.target;
  const double limit = limits::kMaxTimeRatio * kLeeway;
  return target <= limit * source && source <= limit * target;
}

/// From source 0 on, without repeats, and with neither column falling.
std::vector<NumberedAnchor> anchors_of(std::span<const MapRow> rows, int rate, Ties ties) {
  std::vector<NumberedAnchor> anchors(1);
  for (const MapRow& row : rows) {
    const Anchor anchor{seconds_of(row, row.first, rate), seconds_of(row, row.second, rate)};
    const NumberedAnchor last = anchors.back();
    if (anchor == static_cast<const Anchor&>(last)) continue;
    if (anchor.source == 0 && last.line == 0) {
      anchors[0] = {anchor, row.line};
      continue;
    }
    const auto is_early = [ties](double a, double b) {
      return ties == Ties::kRefuse ? a <= b : a < b;
    };
    const bool source = is_early(anchor.source, last.source);
    if (source || is_early(anchor.target, last.target)) {
      refuse_line(row.line,
                  fmt::format("the {} position {} must be later than {}",
                              source ? "source" : "target", (source ? row.first : row.second).value,
                              last.line == 0 ? "0, where the output starts"
                                             : fmt::format("that of line {}", last.line)));
    }
    anchors.push_back({anchor, row.line});
  }
  return anchors;
}

/// The sound's end takes the place of the anchors from there on.
void add_end(std::vector<NumberedAnchor>& anchors, Timeline sound, double ratio, Ties ties) {
  const double rate = sound.rate;
  const std::size_t length = mapped_length(sound.length, sound.rate, TimeMap(ratio));
  const Anchor end{static_cast<double>(sound.length) / rate, static_cast<double>(length) / rate};
  while (anchors.size() > 1 && anchors.back().source >= end.source - 0.5 / rate) anchors.pop_back();
  if (anchors.back().line == 0) return;
  for (NumberedAnchor& anchor : anchors) {
    // A program that gave the ratio to a few digits may have made the end a frame early.
    if (ties == Ties::kSpread && anchor.source > 0 && anchor.target <= end.target + 1.5 / rate) {
      anchor.target = std::min(anchor.target, end.target);
    } else if (anchor.target >= end.target) {
      refuse_line(anchor.line,
                  fmt::format("the target is not before the output's end at frame {}; raise the "
                              "overall ratio or duration, or leave it out",
                              length));
    }
  }
  anchors.push_back({end, anchors.back().line});
}

/// A piece that takes no time on one side gets the least that the limits allow.
void spread_ties(std::vector<NumberedAnchor>& anchors, bool end_is_fixed) {
  const auto spread = [](Anchor& moved, const Anchor& fixed, double way) {
    const double source = way * (moved.source - fixed.source);
    const double target = way * (moved.target - fixed.target);
    if (target * limits::kMaxTimeRatio < source)
      moved.target = fixed.target + way * source / limits::kMaxTimeRatio;
    if (source * limits::kMaxTimeRatio < target)
      moved.source = fixed.source + way * target / limits::kMaxTimeRatio;
  };
  for (std::size_t n = 1; n + (end_is_fixed ? 1 : 0) < anchors.size(); ++n)
    spread(anchors[n], anchors[n - 1], 1);
  for (std::size_t n = anchors.size() - 1; end_is_fixed && n > 1; --n)
    spread(anchors[n - 1], anchors[n], -1);
}

/// A map that ends on a freeze goes on at that ratio, which is seldom meant.
void warn_of_running_on(const InputFile& file, const TimeMap& map, const NumberedAnchor& last,
                        Timeline sound) {
  constexpr double kManyTimes = 3;
  const double end = map.to_target(static_cast<double>(sound.length) / sound.rate);
  const double ratio = map.ratio_at(last.source);
  if (end < kManyTimes * last.target || ratio < 1 + 1e-6) return;
  file.remark(
      Remark::kWarning,
      fmt::format(
          "line {}: the last anchor is at {:g} s of the output, but its ratio of {:g} runs on "
          "and makes that {:g} s long; add an anchor for the end, or give a ratio or --duration",
          last.line, last.target, ratio, end));
}

TimeMap join_anchors(const InputFile& file, std::span<const MapRow> rows, Timeline sound,
                     std::optional<double> ratio, Ties ties) {
  std::vector<NumberedAnchor> anchors = anchors_of(rows, sound.rate, ties);
  if (ratio) add_end(anchors, sound, *ratio, ties);
  if (anchors.back().line == 0) return TimeMap(ratio.value_or(1));
  std::size_t first_tie = 0;
  for (std::size_t n = 1; n < anchors.size(); ++n) {
    const double source = anchors[n].source - anchors[n - 1].source;
    const double target = anchors[n].target - anchors[n - 1].target;
    if (source == 0 || target == 0) {
      first_tie = first_tie == 0 ? anchors[n].line : first_tie;
    } else if (!is_within_limits(anchors[n - 1], anchors[n])) {
      refuse_line(anchors[n].line,
                  fmt::format("the time ratio here is {:g}, past the limits of {:g} to {:g}",
                              target / source, 1 / limits::kMaxTimeRatio, limits::kMaxTimeRatio));
    }
  }
  if (first_tie != 0) {
    spread_ties(anchors, ratio.has_value());
    file.remark(Remark::kNotice, fmt::format("line {}: two anchors share a position, so the sound "
                                             "between them gets the limit of the time ratio",
                                             first_tie));
  }
  TimeMap map(std::vector<Anchor>(anchors.begin(), anchors.end()));
  warn_of_running_on(file, map, anchors.back(), sound);
  return map;
}

double ratio_of(const MapRow& row, PitchUnit unit) {
  const auto [value, measure] = row.second;
  if (measure == Measure::kPercent)
    refuse_line(row.line,
                "a change of pitch cannot be in percent; give semitones, cents or ratios");
  if (measure == Measure::kHertz || measure == Measure::kNote) {
    refuse_line(row.line,
                "a pitch map holds changes of pitch, in semitones, cents or ratios, and not notes "
                "or frequencies");
  }
  const bool is_ratio =
      measure == Measure::kUnstated ? unit == PitchUnit::kRatio : measure == Measure::kRatio;
  return is_ratio ? value : std::exp2(value / 12);
}

PitchCurve join_points(std::span<const MapRow> rows, int rate, PitchUnit unit, PitchPath path) {
  std::vector<PitchCurve::Point> points;
  for (const MapRow& row : rows) {
    const double time = seconds_of(row, row.first, rate);
    if (!points.empty() && time < points.back().time) {
      refuse_line(row.line, fmt::format("the position {} lies before that of line {}",
                                        row.first.value, (&row - 1)->line));
    }
    const double ratio = ratio_of(row, unit);
    if (!(std::abs(12 * std::log2(ratio)) <= limits::kMaxSemitones)) {
      refuse_line(row.line, fmt::format("{} is no pitch change within {} semitones",
                                        row.second.value, limits::kMaxSemitones));
    }
    if (path == PitchPath::kSteps && time > 0) {
      points.push_back({time, points.empty() ? 1 : points.back().ratio});
    }
    points.push_back({time, ratio});
  }
  return PitchCurve(std::move(points));
}

}  // namespace

TimeMap read_time_map(const InputFile& file, Timeline sound, std::optional<double> ratio,
                      Ties ties) {
  return naming(file.name(), [&] {
    limits::check_sound(sound.rate, 1, sound.length);
    const std::vector<MapRow> rows = checked_rows(Table(file, {kTimeMap}), sound);
    return join_anchors(file, rows, sound, ratio, ties);
  });
}

PitchCurve read_pitch_map(const InputFile& file, Timeline sound, PitchUnit unit, PitchPath path) {
  return naming(file.name(), [&] {
    limits::check_sound(sound.rate, 1, sound.length);
    const std::vector<MapRow> rows = checked_rows(Table(file, {kPitchMap}), sound);
    return join_points(rows, sound.rate, unit, path);
  });
}

std::vector<edit::Amount> read_amount_map(const InputFile& file, Timeline sound) {
  constexpr double kMostLengths = 10;
  return naming(file.name(), [&] {
    limits::check_sound(sound.rate, 1, sound.length);
    std::vector<MapRow> rows = rows_of(Table(file, {kAmountMap}));
    const double seconds = static_cast<double>(sound.length) / sound.rate;
    const bool in_seconds = rows.back().first.value < kMostLengths * std::max(seconds, 1.0);
    std::vector<edit::Amount> amounts;
    for (MapRow& row : rows) {
      if (in_seconds && row.first.measure == Measure::kUnstated)
        row.first.measure = Measure::kSeconds;
      const edit::Amount amount{seconds_of(row, row.first, sound.rate), row.second.value};
      if (amount.share < 0 || amount.share > 1)
        refuse_line(row.line, fmt::format("an amount must be from 0 to 1, not {}", amount.share));
      if (!amounts.empty() && amount.time < amounts.back().time)
        refuse_line(row.line, "the position is earlier than the one before");
      amounts.push_back(amount);
    }
    return amounts;
  });
}

}  // namespace partita
