// A score from a MIDI file, or from a table of notes.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include <partita/limits.hpp>
#include <partita/note_file.hpp>

#include "formats/io/legacy_text.hpp"
#include "formats/notes/midi_notes.hpp"
#include "formats/table/table.hpp"
#include "libmodel/notes/names.hpp"

namespace partita {
namespace {

using namespace formats;

/// In the order in which they choose among the header's cells, so that "note id" is no pitch.
enum ScoreColumn : std::uint8_t { kStart, kEnd, kId, kInstrument, kConfidence, kHz, kMidi, kName };
constexpr TableColumn kScore[] = {{"start onset begin on time", true},
                                  {"end offset stop off duration dur length", true},
                                  {"id"},
                                  {"instrument part track"},
                                  {"confidence"},
                                  {"hz khz frequency freq f0"},
                                  {"midi key"},
                                  {"note pitch name"}};

class ScoreTable {
 public:
  explicit ScoreTable(const InputFile& file) : file_(file), table_(file, {kScore, true}, true) {
    if (!has_hz() && table_.name(kMidi).empty() && table_.name(kName).empty())
      throw Error("line 1: a table of notes needs a header with start, end, and midi, note or hz");
  }

  std::vector<Note> notes() {
    std::vector<Note> notes;
    for (const TableLine& row : table_.rows()) {
      Note& note = notes.emplace_back();
      note.start = seconds(row, kStart);
      note.end = seconds(row, kEnd) + (gives_lengths() ? note.start : 0);
      if (note.end <= note.start)
        refuse_line(row.number, fmt::format("the end, {:g} s, must be later than the start, {:g} s",
                                            note.end, note.start));
      note.hz = pitch(row);
      note.id = id(row);
      note.confidence =
          means_none(row.cell(kConfidence)) ? 1 : table_.quantity(row, kConfidence).value;
      if (note.confidence < 0 || note.confidence > 1)
        refuse_line(row.number,
                    fmt::format("a confidence must be from 0 to 1, not {:g}", note.confidence));
      // An apostrophe keeps a spreadsheet from taking text for a formula.
      const std::string_view name = row.cell(kInstrument);
      const bool is_guarded = name.starts_with('\'') && name.find_first_of("=+-@") == 1;
      note.instrument = printable(as_utf8(name.substr(is_guarded ? 1 : 0)));
    }
    return notes;
  }

 private:
  [[nodiscard]] bool has_hz() const {
    return !table_.name(kHz).empty() && !table_.name(kHz).starts_with("vibrato");
  }
  [[nodiscard]] bool gives_lengths() const {
    return table_.name(kEnd).find("dur") != std::string::npos ||
           table_.name(kEnd).find("length") != std::string::npos;
  }

  [[nodiscard]] double seconds(const TableLine& row, ScoreColumn column) const {
    const auto [value, measure] = table_.quantity(row, column);
    if (measure != Measure::kUnstated && measure != Measure::kSeconds)
      refuse_line(row.number, "a score's times must be in seconds or milliseconds");
    if (value < 0 || value > limits::kMaxSeconds)
      refuse_line(row.number, fmt::format("the time {:g} s is not between 0 and {} hours", value,
                                          limits::kMaxSeconds / 3600));
    return value;
  }

  /// As a key. Any of the three columns may hold a name, or a number with its unit.
  [[nodiscard]] double key(const TableLine& row, ScoreColumn column) const {
    const auto name = notes::parse_name(row.cell(column));
    if (name && name->octave) return 12 * (*name->octave + 1) + name->semitones;
    if (row.has_number(column)) {
      const auto [value, measure] = table_.quantity(row, column);
      const double key = column == kHz || measure == Measure::kHertz ? key_of(value) : value;
      if (key >= 0 && key <= midi::kHighest + 1) return key;
    }
    refuse_line(row.number, fmt::format("{} is no pitch; give a name such as F#3, a MIDI key from "
                                        "0 to 127, or 8 to 13,000 under 'hz'",
                                        excerpt(row.cell(column))));
  }

  /// Who corrects a listed note changes its key, and is apt to leave its frequency as it was.
  [[nodiscard]] double pitch(const TableLine& row) {
    std::optional<double> chosen;
    for (const ScoreColumn column : {kMidi, kName, kHz}) {
      if (means_none(row.cell(column)) || (column == kHz && !has_hz())) continue;
      constexpr double kSameKey = 0.501;  // semitones, with room for rounded digits
      const double given = key(row, column);
      if (!chosen || std::abs(given - *chosen) < kSameKey) {
        if (!chosen || column == kHz) chosen = given;
      } else if (!std::exchange(warned_, true)) {
        file_.remark(Remark::kWarning,
                     fmt::format("line {}: {} under '{}' is not the row's {}, so it is ignored in "
                                 "every such row; leave the key empty to have it count",
                                 row.number, excerpt(row.cell(column)), table_.name(column),
                                 note_name(midi::hz_of(*chosen))));
      }
    }
    if (!chosen) refuse_line(row.number, excerpt(row.text) + " lacks a pitch");
    return midi::hz_of(*chosen);
  }

  /// A row that was copied to make a new note has its model's id, and so gets none.
  std::int32_t id(const TableLine& row) {
    if (means_none(row.cell(kId))) return kNone;
    const double value = table_.quantity(row, kId).value;
    if (value == kNone) return kNone;
    constexpr double kHighestId = 1 << 30;  // leaves room for the ids of new notes
    if (value < 0 || value > kHighestId || value != std::floor(value))
      refuse_line(row.number,
                  fmt::format("an id is a whole number from 0 to {}, not {}", kHighestId, value));
    const auto [first, is_new] = id_lines_.emplace(static_cast<std::int32_t>(value), row.number);
    if (is_new) return first->first;
    file_.remark(Remark::kNotice,
                 fmt::format("line {}: its id is used again, and the later notes get new ones",
                             first->second));
    return kNone;
  }

  const InputFile& file_;
  Table table_;
  std::map<std::int32_t, std::size_t> id_lines_;
  bool warned_ = false;
};

}  // namespace

bool may_hold_score(const InputFile& file) {
  const std::string head = file.bytes(0, kHeadBytes);
  return midi::is_midi(head) || decode_text(head).find('\0') == std::string::npos;
}

std::vector<Note> read_score(const InputFile& file) {
  return naming(file.name(), [&] {
    std::vector<Note> notes;
    if (midi::is_midi(file.bytes(0, kHeadBytes))) {
      midi::Performance performance = midi::perform(midi::read_sequence(file.bytes()));
      midi::remark_on_drums(file, performance.drum_hits);
      notes = std::move(performance.notes);
    } else if (!may_hold_score(file)) {
      throw Error("byte 0: a score is a MIDI file or a table in text, and this is neither");
    } else {
      notes = ScoreTable(file).notes();
    }
    std::ranges::stable_sort(notes, {}, &Note::start);
    return notes;
  });
}

}  // namespace partita
