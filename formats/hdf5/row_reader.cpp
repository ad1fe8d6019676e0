#include "formats/hdf5/row_reader.hpp"

#include <algorithm>

#include "formats/hdf5/columns.hpp"
#include "formats/hdf5/schema.hpp"
#include "formats/tracks/paths.hpp"

namespace partita::formats::hdf5 {

/// Reads rows [first, last) of columns that have `total`.
class RowReader::Slice {
 public:
  Slice(RowReader& reader, std::size_t first, std::size_t last, std::size_t total)
      : reader_(reader), first_(first), last_(last), total_(total) {}

  /// An absent column is empty.
  template <class T>
  void column(const char* name, const char* /*unit*/, std::vector<T>& values,
              const std::vector<hsize_t>& row = {}) const {
    const Dataset* found = reader_.column(name);
    if (found == nullptr) return;
    found->require_rows_of(row);
    require_count(path(name), found->size(), found->size() / found->shape()[0] * total_);
    values = found->rows<T>(first_, last_);
  }

  /// Reads the offsets, counted from the first of them, and returns the points that they span.
  [[nodiscard]] Slice points(std::vector<std::uint64_t>& offsets, const char* name = "offsets",
                             const char* counted_by = nullptr) const {
    const std::size_t points =
        reader_.rows_of(counted_by != nullptr ? counted_by : kRowGroups[reader_.kind_].points_by);
    if (reader_.column(name) == nullptr) require_size(path(name), offsets, total_ + 1);
    Slice(reader_, first_, last_ + 1, total_ + 1).column(name, "", offsets);
    const std::uint64_t start = offsets.front(), end = offsets.back();
    if ((first_ == 0 && start != 0) || end > points || (last_ == total_ && end != points) ||
        !std::ranges::is_sorted(offsets)) {
      throw Error(fmt::format("{} must rise from 0 to {}", path(name), points));
    }
    for (std::uint64_t& offset : offsets) offset -= start;
    return {reader_, start, end, points};
  }

 private:
  [[nodiscard]] std::string path(const char* name) const {
    return fmt::format("{}/{}", kRowGroups[reader_.kind_].name, name);
  }

  RowReader& reader_;
  std::size_t first_, last_, total_;
};

namespace {

using Slice = RowReader::Slice;

template <class T>
std::vector<T> run(const std::vector<T>& column, std::span<const std::uint64_t> offsets,
                   std::size_t index, std::size_t width = 1) {
  return {column.begin() + offsets[index] * width, column.begin() + offsets[index + 1] * width};
}

std::vector<Onset> read_onsets(const Slice& group) {
  OnsetColumns columns;
  onset_columns(group, columns);
  constexpr std::size_t kBands = kOnsetBandsHz.size();
  const std::size_t count = columns.time.size();
  complete("onsets/impulsive", columns.impulsive, count, 1);
  complete("onsets/rise", columns.rise, count * kBands);
  std::vector<Onset> onsets(count);
  for (std::size_t n = 0; n < count; ++n) {
    onsets[n].time = columns.time[n];
    onsets[n].impulsive = columns.impulsive[n] != 0;
    std::copy_n(columns.rise.begin() + n * kBands, kBands, onsets[n].rise_db.begin());
  }
  return onsets;
}

std::vector<Transient> read_transients(const Slice& group, std::size_t channels) {
  TransientColumns columns;
  transient_columns(group, columns, channels);
  const std::size_t count = columns.time.size();
  const std::size_t sinusoids = columns.frequency.size();
  require_size("transients/offsets", columns.offsets, count + 1);
  require_size("transients/attack", columns.attack, count);
  require_size("transients/decay", columns.decay, count);
  require_size("transients/amplitude", columns.amplitude, sinusoids * channels);
  complete("transients/phase", columns.phase, sinusoids * channels);
  complete("transients/note", columns.note, count, kNone);
  std::vector<Transient> transients(count);
  for (std::size_t n = 0; n < count; ++n) {
    transients[n].note = columns.note[n];
    transients[n].time = columns.time[n];
    transients[n].attack = columns.attack[n];
    transients[n].decay = columns.decay[n];
    transients[n].frequency = run(columns.frequency, columns.offsets, n);
    transients[n].amplitude = run(columns.amplitude, columns.offsets, n, channels);
    transients[n].phase = run(columns.phase, columns.offsets, n, channels);
  }
  return transients;
}

std::vector<Voice> read_voices(const Slice& group) {
  VoiceColumns columns;
  voice_columns(group, columns);
  const Voice& points = columns.points;
  require_size("voices/fundamental", points.fundamental, points.time.size());
  std::vector<Voice> voices(columns.offsets.size() - 1);
  complete("voices/confidence", columns.confidence, voices.size(), Voice{}.confidence);
  complete("voices/stiffness", columns.stiffness, voices.size(), Voice{}.stiffness);
  for (std::size_t n = 0; n < voices.size(); ++n) {
    voices[n].confidence = columns.confidence[n];
    voices[n].stiffness = columns.stiffness[n];
    voices[n].time = run(points.time, columns.offsets, n);
    voices[n].fundamental = run(points.fundamental, columns.offsets, n);
  }
  return voices;
}

std::vector<Note> read_notes(const Slice& group, std::span<const std::string> instruments) {
  NoteColumns columns;
  note_columns(group, columns);
  std::vector<Note> notes(columns.offsets.size() - 1);
  require_size("notes/fundamental", columns.fundamental, columns.time.size());
  require_size("notes/gain", columns.gain, columns.time.size());
  require_size("notes/id", columns.id, notes.size());
  if (columns.voice.empty()) columns.voice = columns.id;
  complete("notes/instrument", columns.instrument, notes.size(), kNone);
  for (std::size_t m = 0; m < kNoteMeasures.size(); ++m) {
    const NoteMeasure& measure = kNoteMeasures[m];
    if (!measure.required) columns.measures[m].resize(notes.size());
    require_size(std::string("notes/") + measure.name, columns.measures[m], notes.size());
    for (std::size_t n = 0; n < notes.size(); ++n)
      notes[n].*measure.member = columns.measures[m][n];
  }
  for (std::size_t n = 0; n < notes.size(); ++n) {
    Note& note = notes[n];
    note.id = columns.id[n];
    note.voice = columns.voice[n];
    if (const std::int32_t name = columns.instrument[n]; name != kNone) {
      if (name < 0 || name >= std::ssize(instruments))
        throw Error(fmt::format("notes/instrument is {}, and there are {} instruments", name,
                                instruments.size()));
      note.instrument = instruments[name];
    }
    note.time = run(columns.time, columns.offsets, n);
    note.fundamental = run(columns.fundamental, columns.offsets, n);
    note.gain = run(columns.gain, columns.offsets, n);
    note.weight = run(columns.weight, columns.weight_offsets, n);
  }
  return notes;
}

Partials read_partials(const Slice& group, std::size_t channels) {
  Partials partials;
  partial_columns(group, partials, channels);
  Knots& knots = partials.knots;
  if (!knots.phase.empty()) return partials;
  require_size("partials/frequency", knots.frequency, knots.size());
  require_size("partials/amplitude", knots.amplitude, knots.size() * channels);
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const auto& offsets = partials.offsets;
    Knots one{run(knots.time, offsets, p),
              run(knots.frequency, offsets, p),
              run(knots.amplitude, offsets, p, channels),
              {},
              {},
              {}};
    integrate_phases(one, kSinePhase);
    knots.phase.insert(knots.phase.end(), one.phase.begin(), one.phase.end());
  }
  return partials;
}

}  // namespace

RowReader::RowReader(const GroupReader& root, RowKind kind, Rows blank)
    : kind_(kind), blank_(std::move(blank)), group_(root.group(kRowGroups[kind].name)) {
  const RowGroup& layout = kRowGroups[kind];
  rows_ = layout.rows_by != nullptr ? rows_of(layout.rows_by)
                                    : std::max<hsize_t>(rows_of("offsets"), 1) - 1;
  if (group_ && kind == RowKind::kNote) instruments_ = group_->texts("instruments");
  (void)read(0, 0);
  for (const auto& [name, found] : columns_)
    bytes_ += found ? found->size() * (name == "time" || name == "offsets" ? 8 : 4) : 0;
}

const Dataset* RowReader::column(const std::string& name) {
  if (!group_) return nullptr;
  auto found = columns_.find(name);
  if (found == columns_.end()) found = columns_.emplace(name, group_->dataset(name.c_str())).first;
  return found->second && found->second->size() > 0 ? &*found->second : nullptr;
}

std::size_t RowReader::rows_of(const char* name) {
  const Dataset* found = name == nullptr ? nullptr : column(name);
  return found == nullptr ? 0 : found->shape()[0];
}

std::size_t RowReader::block_rows() const {
  // HDF5 would unpack a chunk that is too large for its cache again for every block.
  constexpr std::uint64_t kCacheBytes = 1 << 20;
  const bool unwieldy = std::ranges::any_of(columns_, [](const auto& column) {
    return column.second && column.second->chunk_bytes() > kCacheBytes;
  });
  return std::max(kRowGroups[kind_].block_rows, unwieldy ? rows_ : 0);
}

Rows RowReader::read(std::size_t first, std::size_t last) {
  const Slice slice(*this, first, last, rows_);
  Rows rows = blank_;
  switch (kind_) {
    case RowKind::kOnset:
      rows.onsets = read_onsets(slice);
      break;
    case RowKind::kTransient:
      rows.transients = read_transients(slice, rows.channels);
      break;
    case RowKind::kPartial:
      rows.partials = read_partials(slice, rows.channels);
      break;
    case RowKind::kVoice:
      rows.voices = read_voices(slice);
      break;
    case RowKind::kAtom:
      atom_columns(slice, rows.atoms, rows.channels);
      if (rows.atoms.phase.empty()) rows.atoms.phase.resize(rows.atoms.amplitude.size());
      break;
    case RowKind::kNote:
      rows.notes = read_notes(slice, instruments_);
      break;
    case RowKind::kNoiseFrame:
      noise_columns(slice, rows.noise, rows.channels);
  }
  return rows;
}

}  // namespace partita::formats::hdf5
