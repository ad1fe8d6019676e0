#include "formats/picture/page_shares.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/harmonic_series.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::formats::picture {
namespace {

using notes::kLeastPiece;

/// What one note has of one part: of a partial, over a run of steps.
struct NotePiece {
  std::size_t note = 0;
  std::int32_t harmonic = 0, first_step = 0;
  std::vector<double> shares{};
  float multiple = 0;  // of the note's fundamental, which it follows when the note moves
};
using NotePieces = std::vector<NotePiece>;

float multiple_for(const Note& note, std::int32_t harmonic, double time, double hz) {
  return static_cast<float>(harmonic > 0 ? notes::multiple_of(note.stiffness, harmonic)
                                         : hz / fundamental_at(note, time));
}

/// Of an atom, or a sinusoid of a transient.
NotePieces pieces_at(std::span<const notes::Share> shares, std::span<const Note> notes, double time,
                     double hz) {
  NotePieces pieces;
  for (const auto& [note, part] : shares) {
    if (part < kLeastPiece) continue;
    const std::int32_t harmonic = notes::harmonic_near(notes[note], time, hz);
    pieces.push_back({note, harmonic, 0, {part}, multiple_for(notes[note], harmonic, time, hz)});
  }
  return pieces;
}

NotePieces pieces_of_partial(const Model& model, std::size_t row, const notes::Shares& whole,
                             const notes::PartShares& parts) {
  const auto [start, end] = extent_of(model, RowKind::kPartial, row);
  const double last = std::ceil(std::min(end, whole.span().end) / notes::kStep);
  NotePieces pieces;
  std::vector<Knots> paths;                   // of each piece
  std::map<std::size_t, std::size_t> latest;  // each note's last piece
  std::vector<notes::Share> shares;
  for (auto step = static_cast<std::int32_t>(
           std::floor(std::max(start, whole.span().start) / notes::kStep));
       step <= last; ++step) {
    const double time = std::clamp(step * notes::kStep, start, end);
    const Tone tone = tone_at(model.partials, row, time);
    parts.of_partial(row, time, shares);
    for (const auto& [note, part] : shares) {
      if (part < kLeastPiece) continue;
      const auto [found, is_new] = latest.try_emplace(note);
      std::size_t& n = found->second;
      if (is_new || pieces[n].first_step + std::ssize(pieces[n].shares) != step) {
        n = pieces.size();
        pieces.push_back({note, 0, step});
        paths.emplace_back();
      }
      pieces[n].shares.push_back(part);
      paths[n].time.push_back(time);
      paths[n].frequency.push_back(tone.hz);
      paths[n].amplitude.push_back(part * std::sqrt(tone.power));
    }
  }
  for (std::size_t n = 0; n < pieces.size(); ++n) {
    const Note& note = whole.notes()[pieces[n].note];
    pieces[n].harmonic = notes::harmonic_of(paths[n], note);
    pieces[n].multiple =
        multiple_for(note, pieces[n].harmonic, paths[n].time[0], paths[n].frequency[0]);
  }
  return pieces;
}

void write_pieces(JsonWriter& json, std::span<const NotePieces> rows, bool has_steps) {
  std::vector<std::uint32_t> offsets{0};
  std::vector<std::uint32_t> share_offsets{0};
  std::vector<std::uint32_t> notes;
  std::vector<std::uint16_t> harmonics;
  std::vector<float> multiples;
  std::vector<std::int32_t> first_steps;
  std::vector<std::uint8_t> shares;
  for (const NotePieces& row : rows) {
    for (const NotePiece& piece : row) {
      notes.push_back(piece.note);
      harmonics.push_back(std::clamp<std::int32_t>(piece.harmonic, 0, UINT16_MAX));
      multiples.push_back(piece.multiple);
      first_steps.push_back(piece.first_step);
      for (const double share : piece.shares)
        shares.push_back(share > 1 - kLeastPiece ? UINT8_MAX : std::lround(UINT8_MAX * share));
      share_offsets.push_back(shares.size());
    }
    offsets.push_back(notes.size());
  }
  json.key("pieces").object([&] {
    write_column(json, "offsets", offsets);
    write_column(json, "note", notes);
    write_column(json, "harmonic", harmonics);
    write_column(json, "multiple", multiples);
    write_column(json, "share", shares);
    if (!has_steps) return;
    json.member("step", notes::kStep);
    write_column(json, "firstStep", first_steps);
    write_column(json, "shareOffsets", share_offsets);
  });
}

}  // namespace

ShareWriter::ShareWriter(const Model& model, std::span<const Note> notes, const View& view)
    : model_(model),
      shares_(notes, synthesis::rendering_of(source_of(model)), view.start, view.end),
      parts_(model, shares_) {}

void ShareWriter::partials(JsonWriter& json, std::span<const std::uint32_t> rows) const {
  std::vector<NotePieces> pieces(rows.size());
  dsp::parallel_for(rows.size(), [&](std::size_t n) {
    pieces[n] = pieces_of_partial(model_, rows[n], shares_, parts_);
  });
  write_pieces(json, pieces, true);
}

void ShareWriter::atoms(JsonWriter& json, std::span<const std::uint32_t> rows) const {
  const Atoms& atoms = model_.atoms;
  std::vector<NotePieces> pieces(rows.size());
  dsp::parallel_for(rows.size(), [&](std::size_t n) {
    std::vector<notes::Share> shares;
    parts_.of_atom(rows[n], shares);
    pieces[n] = pieces_at(shares, shares_.notes(), atoms.time[rows[n]], atoms.frequency[rows[n]]);
  });
  write_pieces(json, pieces, false);
}

void ShareWriter::transients(JsonWriter& json, std::span<const std::uint32_t> rows) const {
  std::vector<NotePieces> pieces;
  std::vector<notes::Share> shares;
  for (const std::uint32_t row : rows) {
    const Transient& transient = model_.transients[row];
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      parts_.of_sinusoid(transient, s, shares);
      pieces.push_back(pieces_at(shares, shares_.notes(), transient.time, transient.frequency[s]));
    }
  }
  write_pieces(json, pieces, false);
}

}  // namespace partita::formats::picture
