#include <fmt/format.h>

#include <algorithm>

#include <partita/note_file.hpp>

#include "formats/io/text.hpp"
#include "formats/json/json_writer.hpp"
#include "formats/notes/midi.hpp"
#include "formats/notes/points.hpp"
#include "formats/table/text_cell.hpp"

namespace partita {
namespace {

using formats::BufferedOutput;
using formats::JsonWriter;
using formats::text_cell;
using Points = std::span<const NotePoint>;

/// A number that tables and JSON both give, to as many places as are measured.
template <class Row>
struct Field {
  std::string_view name;
  double Row::*member;
  int decimals;

  [[nodiscard]] std::string of(const Row& row) const {
    const double scale = std::pow(10, decimals);
    // Adding 0 takes the sign from what rounds to nothing.
    return fmt::format("{:.{}f}", std::round(row.*member * scale) / scale + 0.0, decimals);
  }
};

constexpr Field<Note> kTimes[] = {{"start", &Note::start, 3}, {"end", &Note::end, 3}};
constexpr Field<Note> kMeasures[] = {{"hz", &Note::hz, 3},
                                     {"level_db", &Note::level_db, 1},
                                     {"confidence", &Note::confidence, 2},
                                     {"vibrato_hz", &Note::vibrato_hz, 2},
                                     {"vibrato_cents", &Note::vibrato_cents, 1},
                                     {"decay_db_per_s", &Note::decay_db_per_s, 1},
                                     {"stiffness", &Note::stiffness, 7}};
constexpr Field<NotePoint> kCurves[] = {{"time", &NotePoint::time, 3},
                                        {"hz", &NotePoint::hz, 3},
                                        {"level_db", &NotePoint::level_db, 2}};

void write_note_table(BufferedOutput& out, std::span<const Note> notes) {
  out << "voice,start,end,note";
  for (const auto& field : kMeasures) out << "," << field.name;
  out << ",id,instrument\n";
  for (const Note& note : notes) {
    out << std::to_string(note.voice);
    for (const auto& field : kTimes) out << "," << field.of(note);
    out << "," << note_name(note.hz);
    for (const auto& field : kMeasures) out << "," << field.of(note);
    out << fmt::format(",{},{}\n", note.id, text_cell(note.instrument));
  }
}

void write_point_table(BufferedOutput& out, std::span<const Note> notes, Points points,
                       bool harmonics) {
  out << "voice,start,note" << (harmonics ? ",harmonic" : "");
  for (const auto& field : kCurves) out << "," << field.name;
  out << ",id\n";
  for (const NotePoint& point : points) {
    const Note& note = notes[point.note];
    out << fmt::format("{},{},{}", note.voice, kTimes[0].of(note), note_name(note.hz));
    if (harmonics) out << "," << std::to_string(point.harmonic);
    for (const auto& field : kCurves) out << "," << field.of(point);
    out << fmt::format(",{}\n", note.id);
  }
}

void write_curve(JsonWriter& json, Points points) {
  json.object([&] {
    if (!points.empty() && points[0].harmonic > 0) json.member("harmonic", points[0].harmonic);
    for (const auto& field : kCurves)
      json.key(field.name).list(points, [&](const NotePoint& at) { json.raw(field.of(at)); });
  });
}

void write_note(JsonWriter& json, const Note& note, Points points, const NoteEncoding& encoding) {
  json.member("voice", note.voice);
  for (const auto& field : kTimes) json.key(field.name).raw(field.of(note));
  json.member("note", note_name(note.hz));
  for (const auto& field : kMeasures) json.key(field.name).raw(field.of(note));
  json.member("id", note.id).member("instrument", note.instrument);
  const auto take = [&points](std::int32_t harmonic) {
    const Points curve = formats::points_with(points, &NotePoint::harmonic, harmonic);
    points = points.subspan(curve.size());
    return curve;
  };
  if (encoding.contour) write_curve(json.key("contour"), take(0));
  if (!encoding.harmonics) return;
  std::vector<Points> curves;
  while (!points.empty()) curves.push_back(take(points[0].harmonic));
  json.key("harmonics").list(curves, [&](Points curve) { write_curve(json, curve); });
}

/// By note, then harmonic, then time.
std::vector<NotePoint> points_for(const ModelSource& model, std::span<const Note> notes,
                                  const NoteEncoding& encoding) {
  const auto contours = encoding.contour ? note_contours(notes) : std::vector<NotePoint>();
  const auto harmonics =
      encoding.harmonics ? note_harmonics_in(model, notes) : std::vector<NotePoint>();
  std::vector<NotePoint> points;
  std::ranges::merge(contours, harmonics, std::back_inserter(points), {}, &NotePoint::note,
                     &NotePoint::note);
  return points;
}

}  // namespace

NoteFormat note_format(std::string_view name) {
  if (name == "csv") return NoteFormat::kCsv;
  if (name == "json") return NoteFormat::kJson;
  if (name == "mid" || name == "midi") return NoteFormat::kMidi;
  throw UsageError("notes are written as csv, json or mid, not " + text::excerpt(name));
}

void write_notes(OutputFile& file, const Model& model, std::span<const Note> notes,
                 const NoteEncoding& encoding) {
  write_notes_of(file, source_of(model), notes, encoding);
}

void write_notes_of(OutputFile& file, const ModelSource& model, std::span<const Note> notes,
                    const NoteEncoding& encoding) {
  if (encoding.format == NoteFormat::kMidi) {
    if (file.is_terminal())
      throw UsageError("MIDI is binary and would go to a terminal; name a file, or pipe it on");
    formats::write_midi(file, notes, note_contours(notes), encoding.midi);
    return file.commit();
  }
  const std::vector<NotePoint> points = points_for(model, notes, encoding);
  BufferedOutput out(file);
  if (encoding.format == NoteFormat::kJson) {
    JsonWriter json(out);
    json.object([&] {
      json.key("notes").list(notes, [&](const Note& note) {
        const auto index = static_cast<std::size_t>(&note - notes.data());
        const Points own = formats::points_with(points, &NotePoint::note, index);
        json.object([&] { write_note(json, note, own, encoding); });
      });
    });
  } else if (encoding.contour || encoding.harmonics) {
    write_point_table(out, notes, points, encoding.harmonics);
  } else {
    write_note_table(out, notes);
  }
  out.commit();
}

}  // namespace partita
