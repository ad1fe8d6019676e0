#include "tools/diff/summary.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <partita/text.hpp>

#include "tools/diff/report.hpp"

namespace partita::tools {
namespace {

using diff::Relation;
using Lines = std::vector<std::string>;

constexpr std::size_t kSettingsShown = 4, kNotesShown = 4, kTracksShown = 2;
constexpr double kLeastShare = 0.0005;  // of the energy: less is printed as nothing

/// Appends `items`, or the first of them and how many more there are, in at most `most` lines.
void add_some(Lines& to, const Lines& items, std::size_t most) {
  const std::size_t shown = items.size() <= most ? items.size() : most - 1;
  to.insert(to.end(), items.begin(), items.begin() + static_cast<std::ptrdiff_t>(shown));
  if (shown < items.size()) to.push_back(fmt::format("  and {} more", items.size() - shown));
}

void add_relation(Lines& to, const diff::Summary& summary) {
  const diff::Difference& difference = summary.difference;
  switch (summary.relation) {
    case Relation::kSame:
      return to.push_back(difference.properties.empty() ? "The models are the same."
                                                        : "The layers are the same.");
    case Relation::kGlobalChange:
      to.push_back(describe(difference.global));
      return to.push_back(summary.heard ? "Apart from that global change:"
                                        : "Apart from that, the layers are the same.");
    case Relation::kEdited:
      return to.push_back("B is A with some parts changed.");
    case Relation::kTwoAnalyses:
      to.emplace_back("These are two analyses of one sound.");
      if (difference.global.any()) to.push_back(describe(difference.global));
      return;
    case Relation::kUnrelated:
      return to.push_back("The models are unrelated.");
  }
}

std::string heard_line(const diff::Heard& heard) {
  constexpr double kLeastDb = 0.05;
  std::string line = fmt::format("sound: {:.2f} dB apart", heard.db);
  if (std::abs(heard.most_db) < kLeastDb) return line;
  return fmt::format("{}; most at {:.2f}-{:.2f} s, {:.0f}-{:.0f} Hz, where B is {:.1f} dB {}", line,
                     heard.start, heard.end, heard.low_hz, heard.high_hz, std::abs(heard.most_db),
                     heard.most_db > 0 ? "louder" : "softer");
}

double moved_share(const diff::Summary& summary) {
  double sum = 0;
  for (std::size_t n = 0; n < kLayers.size(); ++n)
    sum += std::abs(summary.shares_b[n] - summary.shares_a[n]);
  return sum / 2;
}

std::string energy_line(const diff::Summary& summary) {
  Lines layers;
  for (std::size_t n = 0; n < kLayers.size(); ++n) {
    if (std::abs(summary.shares_b[n] - summary.shares_a[n]) < kLeastShare) continue;
    layers.push_back(fmt::format("{} {:.1f} to {:.1f} %", name_of(kLayers[n]),
                                 100 * summary.shares_a[n], 100 * summary.shares_b[n]));
  }
  return fmt::format("energy: {:.1f} % moved between layers{}{}", 100 * moved_share(summary),
                     layers.empty() ? "" : ": ", fmt::join(layers, ", "));
}

std::string note_line(const diff::NoteChange& change) {
  const Note note = change.a.value_or(change.b.value_or(Note{}));
  const std::string place =
      fmt::format("{} at {:.2f}-{:.2f} s", note_name(note.hz), note.start, note.end);
  if (!change.a || !change.b)
    return fmt::format("  {} {}, {:.1f} dB", change.a ? '-' : '+', place, note.level_db);
  const Note& now = *change.b;
  Lines amounts;
  const auto add = [&amounts](double amount, int decimals, std::string_view unit) {
    if (std::abs(amount) * std::pow(10, decimals) >= 1)
      amounts.push_back(fmt::format("{:+.{}f} {}", amount, decimals, unit));
  };
  if (note_name(now.hz) != note_name(note.hz)) amounts.push_back("now " + note_name(now.hz));
  add(100 * (key_of(now.hz) - key_of(note.hz)), 0, "cents");
  add(now.level_db - note.level_db, 1, "dB");
  add(1000 * (now.start - note.start), 0, "ms");
  add(now.vibrato_cents - note.vibrato_cents, 0, "cents of vibrato");
  return fmt::format("  ~ {}: {}", place, fmt::join(amounts, ", "));
}

void add_notes(Lines& to, const diff::Summary& summary, std::size_t most) {
  if (summary.notes_a + summary.notes_b == 0) return;
  const auto count = [&](bool in_a, bool in_b) {
    return std::ranges::count_if(summary.notes, [=](const diff::NoteChange& change) {
      return change.a.has_value() == in_a && change.b.has_value() == in_b;
    });
  };
  to.push_back(fmt::format(
      "notes: {} ({} in A, {} in B)",
      summary.notes.empty() ? "none changed"
                            : counts_of(count(true, true), count(false, true), count(true, false)),
      summary.notes_a, summary.notes_b));
  Lines notes;
  std::ranges::transform(summary.notes, std::back_inserter(notes), note_line);
  add_some(to, notes, most);
}

void add_tracks(Lines& to, const diff::Summary& summary, std::size_t most) {
  if (summary.splits.empty() && summary.joins.empty())
    return to.push_back("tracks: none split or joined");
  to.push_back(
      fmt::format("tracks: {} split, {} joined", summary.splits.size(), summary.joins.size()));
  const auto add = [&](const std::vector<diff::Division>& divisions, char model,
                       std::string_view verb) {
    Lines lines;
    for (const auto& [place, index, pieces] : divisions) {
      constexpr std::size_t kPiecesShown = 6;
      const auto shown =
          std::span(pieces).first(std::min(pieces.size(), std::max(most, kPiecesShown)));
      lines.push_back(fmt::format("  {}'s #{} at {} {} #{}{}", model, index, place_of(place), verb,
                                  fmt::join(shown, ", #"),
                                  shown.size() < pieces.size() ? " and more" : ""));
    }
    lines.resize(std::min(lines.size(), most));
    to.insert(to.end(), lines.begin(), lines.end());
  };
  add(summary.splits, 'A', "is split into B's");
  add(summary.joins, 'B', "joins A's");
}

Json note_json(const std::optional<Note>& note) {
  if (!note) return {};
  return {{"id", note->id},
          {"voice", note->voice},
          {"start", note->start},
          {"end", note->end},
          {"note", note_name(note->hz)},
          {"hz", note->hz},
          {"level_db", note->level_db},
          {"vibrato_cents", note->vibrato_cents}};
}

Json divisions_json(const std::vector<diff::Division>& divisions) {
  Json list = Json::array();
  for (const auto& [place, index, pieces] : divisions) {
    list.push_back({{"index", index},
                    {"start", place.start},
                    {"end", place.end},
                    {"frequency", place.hz},
                    {"pieces", pieces}});
  }
  return list;
}

}  // namespace

Lines summary_lines(const diff::Summary& summary, bool all) {
  Lines lines;
  add_relation(lines, summary);
  Lines settings;
  for (const auto& [name, a, b] : summary.difference.properties)
    settings.push_back(text::printable(fmt::format("{}: {} in A, {} in B", name, a, b)));
  add_some(lines, settings, all ? SIZE_MAX : kSettingsShown);
  if (!summary.heard) return lines;
  lines.push_back(heard_line(*summary.heard));
  lines.push_back(energy_line(summary));
  add_notes(lines, summary, all ? SIZE_MAX : kNotesShown);
  add_tracks(lines, summary, all ? SIZE_MAX : kTracksShown);
  return lines;
}

Json summary_json(const diff::Summary& summary) {
  constexpr std::array kRelations{"same", "global change", "edited", "two analyses", "unrelated"};
  Json json{{"relation", kRelations[static_cast<std::size_t>(summary.relation)]}};
  if (!summary.heard) return json;
  const diff::Heard& heard = *summary.heard;
  json["sound"] = {{"auditory_distance_db", heard.db},
                   {"seconds", heard.seconds},
                   {"most_db", heard.most_db},
                   {"start", heard.start},
                   {"end", heard.end},
                   {"low_hz", heard.low_hz},
                   {"high_hz", heard.high_hz}};
  json["energy"]["moved"] = moved_share(summary);
  for (std::size_t n = 0; n < kLayers.size(); ++n)
    json["energy"][std::string(name_of(kLayers[n]))] = {{"a", summary.shares_a[n]},
                                                        {"b", summary.shares_b[n]}};
  json["notes"] = {
      {"count_a", summary.notes_a}, {"count_b", summary.notes_b}, {"changes", Json::array()}};
  for (const auto& [a, b] : summary.notes)
    json["notes"]["changes"].push_back({{"a", note_json(a)}, {"b", note_json(b)}});
  json["tracks"] = {{"split", divisions_json(summary.splits)},
                    {"joined", divisions_json(summary.joins)}};
  return json;
}

}  // namespace partita::tools
