#include "tools/diff/report.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <partita/text.hpp>

namespace partita::tools {
namespace {

using diff::Change;
using Kind = Change::Kind;

constexpr std::array<std::string_view, 3> kKindNames{"removed", "added", "changed"};

/// "a", "a and b", or "a, b and c".
std::string listed(const std::vector<std::string>& items, std::string_view last = " and ") {
  std::string text;
  for (std::size_t n = 0; n < items.size(); ++n) {
    if (n > 0) text += n + 1 == items.size() ? last : ", ";
    text += items[n];
  }
  return text;
}

/// With `decimals`, and up to two more if those would misstate how far it is from `neutral`.
std::string figure(double value, int decimals, double neutral = 0) {
  for (int more = 0; more < 2; ++more, ++decimals) {
    const double scale = std::pow(10, decimals);
    if (std::abs(std::round(value * scale) / scale - value) <= 0.008 * std::abs(value - neutral))
      break;
  }
  return fmt::format("{:.{}f}", value, decimals);
}

std::string amounts(const diff::Deviation& by, const diff::Tolerances& tolerances) {
  std::vector<std::string> items;
  const auto add = [&items](double mean, double peak, double tolerance, std::string_view unit) {
    const bool uneven = std::abs(peak) > 1.2 * std::abs(mean) + tolerance;
    if (std::abs(mean) > tolerance) {
      items.push_back(fmt::format("{:+.1f} {}", mean, unit) +
                      (uneven ? fmt::format(" (up to {:+.1f})", peak) : ""));
    } else if (std::abs(peak) > tolerance) {
      items.push_back(fmt::format("up to {:+.1f} {}", peak, unit));
    }
  };
  add(by.cents, by.peak_cents, tolerances.cents, "cents");
  add(by.db, by.peak_db, tolerances.db, "dB");
  if (std::abs(by.start_ms - by.end_ms) < 0.05) {
    add(by.start_ms, by.end_ms, tolerances.ms, "ms");
  } else {
    add(by.start_ms, 0, tolerances.ms, "ms at the start");
    add(by.end_ms, 0, tolerances.ms, "ms at the end");
  }
  if (!by.other.empty()) items.push_back(fmt::format("its {}", by.other));
  // Any change of frequency or time moves the phase too.
  if (items.empty()) items.push_back(fmt::format("phase by up to {:+.2f} rad", by.radians));
  return listed(items, ", ");
}

std::span<const Change> first_changes(const diff::LayerDifference& layer, std::size_t limit) {
  return std::span(layer.changes).first(std::min(limit, layer.changes.size()));
}

void print_layer(const diff::LayerDifference& layer, const diff::Tolerances& tolerances,
                 std::size_t limit) {
  const std::string counts = counts_of(layer.count(Kind::kChanged), layer.count(Kind::kAdded),
                                       layer.count(Kind::kRemoved));
  if (layer.name == "noise" || layer.name == "residual") {
    fmt::print("{}, in spans of time: {}\n", layer.name, counts);
  } else {
    fmt::print("{}: {} ({} in A, {} in B)\n", layer.name, counts, layer.count_a, layer.count_b);
  }
  for (const Change& change : first_changes(layer, limit)) {
    const auto index = change.kind == Kind::kAdded ? change.index_b : change.index_a;
    fmt::print("  {} {}{}{}\n", "-+~"[static_cast<int>(change.kind)],
               index ? fmt::format("#{} at ", *index) : "", place_of(change.place),
               change.kind == Kind::kChanged ? ": " + amounts(change.by, tolerances) : "");
  }
}

Json change_json(const Change& change) {
  Json json{{"kind", kKindNames[static_cast<int>(change.kind)]},
            {"index_a", or_null(change.index_a)},
            {"index_b", or_null(change.index_b)},
            {"start", change.place.start},
            {"end", change.place.end}};
  if (change.place.hz > 0) json["frequency"] = change.place.hz;
  if (change.place.peak > 0) json["level_db"] = 20 * std::log10(change.place.peak);
  if (change.kind != Kind::kChanged) return json;
  const diff::Deviation& by = change.by;
  json.update({{"cents", by.cents},
               {"peak_cents", by.peak_cents},
               {"db", by.db},
               {"peak_db", by.peak_db},
               {"start_ms", by.start_ms},
               {"end_ms", by.end_ms},
               {"radians", by.radians}});
  if (!by.other.empty()) json["other"] = by.other;
  return json;
}

}  // namespace

std::string place_of(const Component& place) {
  std::string text = fmt::format("{:.3f}", place.start);
  text += place.end > place.start ? fmt::format("-{:.3f} s", place.end) : " s";
  if (place.hz > 0) text += fmt::format(", {:.1f} Hz", place.hz);
  if (place.peak > 0) text += fmt::format(", {:.1f} dB", 20 * std::log10(place.peak));
  return text;
}

std::string counts_of(std::size_t changed, std::size_t added, std::size_t removed) {
  std::vector<std::string> counts;
  for (const auto& [count, kind] :
       {std::pair{changed, "changed"}, {added, "added"}, {removed, "removed"}}) {
    if (count > 0) counts.push_back(fmt::format("{} {}", count, kind));
  }
  return listed(counts, ", ");
}

std::string describe(const diff::GlobalChange& change) {
  std::vector<std::string> items;
  if (change.ratio != 1) items.push_back("stretched by " + figure(change.ratio, 2, 1));
  if (change.semitones != 0) {
    items.push_back(fmt::format("{} {} semitones", change.semitones > 0 ? "raised" : "lowered",
                                figure(std::abs(change.semitones), 1)));
  }
  if (change.delay != 0) {
    const double ms = 1000 * std::abs(change.delay);
    items.push_back(fmt::format("{} by {:.{}f} ms", change.delay > 0 ? "delayed" : "advanced", ms,
                                ms < 1 ? 2 : 1));
  }
  if (change.db != 0)
    items.push_back(
        fmt::format("{:.1f} dB {}", std::abs(change.db), change.db > 0 ? "louder" : "softer"));
  return "B is A " + listed(items);
}

void print_layers(const diff::Difference& difference, const diff::Tolerances& tolerances,
                  std::size_t lines) {
  const auto lines_for = [&](std::size_t each) {
    std::size_t count = 0;
    for (const auto& layer : difference.layers)
      count += layer.changes.empty() ? 0 : 1 + first_changes(layer, each).size();
    return count;
  };
  const bool fits = lines_for(SIZE_MAX) <= lines;
  std::size_t each = fits ? SIZE_MAX : lines;
  while (!fits && each > 0 && lines_for(each) >= lines) --each;
  for (const diff::LayerDifference& layer : difference.layers) {
    if (!layer.changes.empty() && (fits || lines_for(each) < lines))
      print_layer(layer, tolerances, each);
  }
  if (fits) return;
  std::size_t changes = 0;
  for (const auto& layer : difference.layers) changes += layer.changes.size();
  fmt::print("--all lists the {} changes of parts.\n", changes);
}

Json as_json(const diff::Difference& difference) {
  const diff::GlobalChange& global = difference.global;
  Json json{{"equal", !difference.any()},
            {"global",
             {{"ratio", global.ratio},
              {"semitones", global.semitones},
              {"delay", global.delay},
              {"db", global.db}}},
            {"parameters", Json::array()}};
  for (const diff::Property& property : difference.properties)
    json["parameters"].push_back({{"name", property.name}, {"a", property.a}, {"b", property.b}});
  for (const diff::LayerDifference& layer : difference.layers) {
    Json& entry = json["layers"][layer.name];
    entry = {{"count_a", layer.count_a}, {"count_b", layer.count_b}};
    for (const Kind kind : {Kind::kAdded, Kind::kRemoved, Kind::kChanged})
      entry[kKindNames[static_cast<int>(kind)]] = layer.count(kind);
    Json& changes = entry["changes"] = Json::array();
    for (const Change& change : layer.changes) changes.push_back(change_json(change));
  }
  return json;
}

}  // namespace partita::tools
