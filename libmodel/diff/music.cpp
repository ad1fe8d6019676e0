#include "libmodel/diff/music.hpp"

#include <algorithm>
#include <map>

#include "libmodel/model/knot_path.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::diff {
namespace {

constexpr Reach kNoteReach{250, 0.03};  // a note may be tuned by a whole tone, and still be itself
constexpr double kNoticedCents = 5, kNoticedDb = 1, kNoticedSeconds = 0.05;
constexpr double kNoticedVibrato = 1.4;  // a factor on its extent

constexpr std::size_t kMostTracks = 5000;  // the strongest; it bounds the cost
// A piece lies on its track in frequency, level and time, and the pieces cover most of the track.
constexpr double kPieceCents = 30, kPieceDb = 6;
constexpr double kPieceInside = 0.7, kPiecesCover = 0.7;

std::vector<Component> as_parts(std::span<const Note> notes) {
  std::vector<Component> parts;
  for (const Note& note : notes) {
    const double peak = dsp::db_to_amplitude(note.level_db);
    parts.push_back({note.start, note.end, note.hz, peak, peak * peak * (note.end - note.start)});
  }
  return parts;
}

Matching match_ids(std::span<const Note> a, std::span<const Note> b) {
  std::map<std::int32_t, std::size_t> in_b;
  for (std::size_t n = 0; n < b.size(); ++n) in_b[b[n].id] = n;
  Matching matching;
  for (std::size_t n = 0; n < a.size(); ++n) {
    if (const auto same = in_b.extract(a[n].id)) {
      matching.pairs.push_back({n, same.mapped()});
    } else {
      matching.only_a.push_back(n);
    }
  }
  for (const auto& [id, n] : in_b) matching.only_b.push_back(n);
  return matching;
}

/// Whether the ids name the same notes, as they do after edits and not after two analyses. No
/// edit changes a confidence.
bool share_ids(std::span<const Note> a, std::span<const Note> b) {
  const std::vector<Match> pairs = match_ids(a, b).pairs;
  const auto agree = [&](const Match& pair) {
    return a[pair.a].confidence == b[pair.b].confidence;
  };
  return 2 * std::ranges::count_if(pairs, agree) > std::ssize(pairs);
}

bool differ(const Note& a, const Note& b, const Tolerances& tolerances) {
  const auto [narrow, wide] = std::minmax(a.vibrato_cents, b.vibrato_cents);
  return std::abs(cents_of(b.hz) - cents_of(a.hz)) > std::max(tolerances.cents, kNoticedCents) ||
         std::abs(b.level_db - a.level_db) > std::max(tolerances.db, kNoticedDb) ||
         std::abs(b.start - a.start) > std::max(tolerances.ms / 1000, kNoticedSeconds) ||
         std::abs(b.end - a.end) > std::max(tolerances.ms / 1000, 2 * kNoticedSeconds) ||
         wide > kNoticedVibrato * std::max(narrow, std::max(tolerances.cents, kNoticedCents));
}

struct Track {
  Component place;
  std::size_t row;
};

std::vector<Track> strongest_tracks(const Model& model, std::span<const std::size_t> rows,
                                    std::size_t most) {
  std::vector<Track> tracks;
  for (const std::size_t row : rows) tracks.push_back({partial_component(model, row), row});
  std::ranges::stable_sort(tracks, std::greater{},
                           [](const Track& track) { return track.place.energy; });
  tracks.resize(std::min(tracks.size(), most));
  return tracks;
}

}  // namespace

Matching match_notes(std::span<const Note> a, std::span<const Note> b) {
  return share_ids(a, b) ? match_ids(a, b) : match_near(as_parts(a), as_parts(b), kNoteReach);
}

std::vector<NoteChange> note_changes(std::span<const Note> a, std::span<const Note> b,
                                     const Tolerances& tolerances) {
  const Matching matching = match_notes(a, b);
  std::vector<NoteChange> changes;
  for (const Match& pair : matching.pairs) {
    if (differ(a[pair.a], b[pair.b], tolerances)) changes.push_back({a[pair.a], b[pair.b]});
  }
  for (const std::size_t n : matching.only_a) changes.push_back({a[n], {}});
  for (const std::size_t n : matching.only_b) changes.push_back({{}, b[n]});
  const auto level_db = [](const NoteChange& change) {
    return std::max(change.a ? change.a->level_db : -HUGE_VAL,
                    change.b ? change.b->level_db : -HUGE_VAL);
  };
  std::erase_if(changes,
                [&](const NoteChange& change) { return level_db(change) < tolerances.floor_db; });
  std::ranges::stable_sort(changes, std::greater{}, level_db);
  return changes;
}

std::vector<Division> divisions(const Model& one, std::span<const std::size_t> rows,
                                const Model& other, std::span<const std::size_t> other_rows) {
  const std::vector<Track> pieces = strongest_tracks(other, other_rows, 4 * kMostTracks);
  std::vector<SpanIndex::Span> spans;
  spans.reserve(pieces.size());
  for (const Track& piece : pieces) spans.push_back({piece.place.start, piece.place.end});
  const SpanIndex index(std::move(spans));
  std::vector<Division> found;
  for (const auto& [place, row] : strongest_tracks(one, rows, kMostTracks)) {
    Division division{place, row, {}};
    double covered = 0;
    double reached = place.start;
    for (const std::size_t n : index.overlapping(place.start, place.end)) {
      const Component& piece = pieces[n].place;
      const double from = std::max(piece.start, reached);
      const double to = std::min(piece.end, place.end);
      if (to - from <= kPieceInside * (piece.end - piece.start)) continue;
      const Tone here = tone_at(one.partials, row, (from + to) / 2);
      const Tone there = tone_at(other.partials, pieces[n].row, (from + to) / 2);
      if (std::abs(cents_of(there.hz) - cents_of(here.hz)) > kPieceCents ||
          std::abs(dsp::power_to_db(there.power / other.channels) -
                   dsp::power_to_db(here.power / one.channels)) > kPieceDb)
        continue;
      division.pieces.push_back(pieces[n].row);
      covered += to - from;
      reached = to;
    }
    if (division.pieces.size() > 1 && covered > kPiecesCover * (place.end - place.start))
      found.push_back(std::move(division));
  }
  return found;
}

}  // namespace partita::diff
