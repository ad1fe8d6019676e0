#include <algorithm>
#include <deque>
#include <utility>

#include "formats/hdf5/column_spool.hpp"
#include "formats/hdf5/driver.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/hdf5/schema.hpp"
#include "formats/hdf5/time_index.hpp"
#include "libmodel/model/note_ids.hpp"
#include "libmodel/model/rows.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace hdf5 {
namespace {

void append(auto& column, const auto& values) {
  column.insert(column.end(), values.begin(), values.end());
}

void write_onsets(RowWriter& group, std::span<const Onset> onsets) {
  OnsetColumns columns;
  for (const Onset& onset : onsets) {
    columns.time.push_back(onset.time);
    columns.impulsive.push_back(onset.impulsive ? 1 : 0);
    append(columns.rise, onset.rise_db);
  }
  onset_columns(group, columns);
}

void write_transients(RowWriter& group, const Rows& model) {
  TransientColumns columns;
  for (const Transient& transient : model.transients) {
    columns.time.push_back(transient.time);
    columns.attack.push_back(transient.attack);
    columns.decay.push_back(transient.decay);
    columns.note.push_back(transient.note);
    append(columns.frequency, transient.frequency);
    append(columns.amplitude, transient.amplitude);
    append(columns.phase, transient.phase);
    columns.offsets.push_back(columns.frequency.size());
  }
  transient_columns(group, columns, model.channels);
}

void write_voices(RowWriter& group, std::span<const Voice> voices) {
  VoiceColumns columns;
  for (const Voice& voice : voices) {
    append(columns.points.time, voice.time);
    append(columns.points.fundamental, voice.fundamental);
    columns.offsets.push_back(columns.points.time.size());
    columns.confidence.push_back(voice.confidence);
    columns.stiffness.push_back(voice.stiffness);
  }
  voice_columns(group, columns);
}

/// `instruments` gains the names that it lacks.
void write_notes(RowWriter& group, std::span<const Note> notes,
                 std::vector<std::string>& instruments) {
  NoteColumns columns;
  for (const Note& note : notes) {
    append(columns.time, note.time);
    append(columns.fundamental, note.fundamental);
    append(columns.gain, note.gain);
    append(columns.weight, note.weight);
    columns.offsets.push_back(columns.time.size());
    columns.weight_offsets.push_back(columns.weight.size());
    columns.id.push_back(note.id);
    columns.voice.push_back(note.voice);
    const auto name = std::ranges::find(instruments, note.instrument) - instruments.begin();
    columns.instrument.push_back(note.instrument.empty() ? kNone : name);
    if (columns.instrument.back() == std::ssize(instruments))
      instruments.push_back(note.instrument);
    for (std::size_t m = 0; m < kNoteMeasures.size(); ++m)
      columns.measures[m].push_back(note.*kNoteMeasures[m].member);
  }
  note_columns(group, columns);
}

void write_metadata(const GroupWriter& group, const Metadata& metadata) {
  if (metadata.channel_mask != 0) group.number<std::int64_t>("channel_mask", metadata.channel_mask);
  if (metadata.root_note) group.number("root_note", *metadata.root_note);
  if (metadata.origin) group.number("origin", *metadata.origin);
  MarkColumns columns;
  std::vector<std::string> labels;
  for (const Cue& cue : metadata.cues) {
    columns.cue_time.push_back(cue.time);
    columns.cue_duration.push_back(cue.duration);
    labels.push_back(cue.label);
  }
  for (const Loop& loop : metadata.loops) {
    columns.loop_start.push_back(loop.start);
    columns.loop_end.push_back(loop.end);
    columns.loop_direction.push_back(static_cast<std::uint8_t>(loop.direction));
    columns.loop_count.push_back(loop.count);
  }
  mark_columns(group, columns);
  group.texts("cue_labels", labels);
  const GroupWriter tags = group.group("tags");
  for (const auto& [name, value] : metadata.tags) tags.text(name.c_str(), value);
}

/// The layers have been written.
void write_note_attributes(const GroupWriter& root, const GroupWriter& group,
                           const ModelHeader& head, std::span<const std::string> instruments) {
  group.number<std::int64_t>("next_id", head.next_note_id);
  group.number("digest", head.has_current_notes ? digest_of_sinusoids(reader_of(root)) : 0);
  group.texts("instruments", instruments);
}

void write_noise_axes(const GroupWriter& group, const NoiseAxes& noise) {
  group.number("warp", noise.warp);
  group.number<std::int64_t>("order", noise.order);
  group.number("seed", noise.seed);
  group.column("coherence_bands", "Hz", noise.coherence_bands);
}

void write_warp(const GroupWriter& group, const ResidualHeader& residual) {
  WarpColumns columns;
  for (const auto& anchor : residual.warp.time.anchors()) {
    columns.source_time.push_back(anchor.source);
    columns.target_time.push_back(anchor.target);
  }
  const auto split = [](const PitchCurve& curve, auto& times, auto& ratios) {
    for (const auto& point : curve.points()) {
      times.push_back(point.time);
      ratios.push_back(point.ratio);
    }
  };
  split(residual.warp.pitch, columns.pitch_time, columns.pitch_ratio);
  split(residual.warp.formant, columns.formant_time, columns.formant_ratio);
  warp_columns(group, columns);
  if (residual.includes_layers) group.number<std::int64_t>("includes_layers", 1);
}

void write_provenance(const GroupWriter& group, const Provenance& provenance) {
  group.texts("transforms", provenance.transforms);
  const GroupWriter estimators = group.group("estimators");
  for (const auto& [stage, name] : provenance.estimators) estimators.text(stage.c_str(), name);
  const GroupWriter parameters = group.group("parameters");
  for (const auto& [name, value] : provenance.parameters) parameters.number(name.c_str(), value);
}

void write_header(const GroupWriter& root, const SoundInfo& model) {
  root.text("format", kFormatName);
  root.number("format_version", kFormatVersion);
  root.number<std::int64_t>("sample_rate", model.rate);
  root.number<std::int64_t>("channels", model.channels);
  root.number<std::int64_t>("length", model.length);
  root.text("source_format", kSampleFormatNames.at(static_cast<std::size_t>(model.source_format)));
}

/// Spools rows as they come, and lays the file out at the end. So its bytes do not depend on how
/// the rows were divided, and HDF5 is locked only then.
class ModelWriter {
 public:
  ModelWriter() {
    for (std::size_t n = 0; n < kRowKinds.size(); ++n) writers_.emplace_back(spool_);
    last_times_.values.fill(-HUGE_VAL);
  }

  /// Throws `Error` unless `rows` are valid, and may follow those before.
  void check(const Rows& rows) {
    validate_rows(rows, INT32_MAX, INT32_MAX);
    require_same_shape(rows);
    for (const RowKind kind : kRowKinds) {
      if (row_count(rows, kind) == 0) continue;
      require_order(kind, last_times_[kind], extent_of(rows, kind, 0).start);
      last_times_[kind] = extent_of(rows, kind, row_count(rows, kind) - 1).end;
    }
    for (const std::int32_t voice : rows.partials.voice) last_voice_ = std::max(last_voice_, voice);
    for (const std::int32_t onset : rows.partials.onset) last_onset_ = std::max(last_onset_, onset);
    for (const Note& note : rows.notes) note_ids_.push_back(note.id);
    if (rows.noise.empty()) return;
    const NoiseAxes axes = axes_of(rows.noise);
    if (noise_axes_.value_or(axes) != axes) throw Error("the noise's axes or seed change");
    noise_axes_ = axes;
  }

  void check_head(const ModelHeader& head) {
    validate_header(head);
    require_same_shape(head);
    if (std::cmp_greater_equal(last_voice_, writer(RowKind::kVoice).size()))
      throw Error("partials/voice refers to a voice that does not exist");
    if (std::cmp_greater_equal(last_onset_, writer(RowKind::kOnset).size()))
      throw Error("partials/onset refers to an onset that does not exist");
    check_note_ids(note_ids_);
  }

  void add(const Rows& rows) {
    using enum RowKind;
    for (const RowKind kind : kRowKinds) {
      extend_time_index(extents_[kind], writer(kind).size(), rows, kind);
      writer(kind).begin(row_count(rows, kind));
    }
    write_onsets(writer(kOnset), rows.onsets);
    write_transients(writer(kTransient), rows);
    partial_columns(writer(kPartial), rows.partials, rows.channels);
    write_voices(writer(kVoice), rows.voices);
    atom_columns(writer(kAtom), rows.atoms, rows.channels);
    noise_columns(writer(kNoiseFrame), rows.noise, rows.channels);
    write_notes(writer(kNote), rows.notes, instruments_);
    for (const Transient& transient : rows.transients)
      has_owned_transient_ |= transient.note != kNone;
    for (const Voice& voice : rows.voices) {
      has_confidence_ |= voice.confidence != Voice{}.confidence;
      has_stiffness_ |= voice.stiffness != Voice{}.stiffness;
    }
    if (!rows.residual) return;
    while (samples_.size() < rows.channels) samples_.emplace_back(spool_, sizeof(float), 1);
    for (std::size_t c = 0; c < rows.channels; ++c)
      samples_[c].append(std::as_bytes(rows.residual->samples[c]));
  }

  void finish(const Descriptor& file, const ModelHeader& head) {
    // An optional column that says nothing is left out.
    if (!has_confidence_) writer(RowKind::kVoice).drop("confidence");
    if (!has_stiffness_) writer(RowKind::kVoice).drop("stiffness");
    if (!has_owned_transient_) writer(RowKind::kTransient).drop("note");
    if (instruments_.empty()) writer(RowKind::kNote).drop("instrument");
    for (RowWriter& rows : writers_) rows.finish();
    for (ColumnSpool& channel : samples_) channel.finish();
    spool_.flush();
    create_file(file, [&](hid_t root) {
      write_root(GroupWriter(Handle(H5Gopen2(root, "/", H5P_DEFAULT))), head);
    });
  }

 private:
  [[nodiscard]] RowWriter& writer(RowKind kind) { return writers_[static_cast<std::size_t>(kind)]; }

  void require_same_shape(const SoundInfo& rows) {
    const std::pair shape(rows.rate, rows.channels);
    if (shape_.value_or(shape) != shape) throw Error("the rate or the channels change");
    shape_ = shape;
  }

  void write_root(const GroupWriter& root, const ModelHeader& head) {
    write_header(root, head);
    const NoiseAxes& axes = noise_axes_ ? *noise_axes_ : head.noise;
    for (const RowKind kind : kRowKinds) {
      const bool is_noise = kind == RowKind::kNoiseFrame;
      const bool is_note = kind == RowKind::kNote;
      const bool has_attributes = (is_noise && axes != NoiseAxes{}) ||
                                  (is_note && (head.has_current_notes || head.next_note_id > 0));
      if (writer(kind).size() == 0 && !has_attributes) continue;
      const GroupWriter group = root.group(kRowGroups[kind].name);
      if (is_noise) write_noise_axes(group, axes);
      if (is_note) write_note_attributes(root, group, head, instruments_);
      writer(kind).write(group);
    }
    if (head.residual) {
      const GroupWriter group = root.group("residual");
      write_samples(group, head.channels);
      write_warp(group, *head.residual);
    }
    if (head.metadata != Metadata{}) write_metadata(root.group("metadata"), head.metadata);
    write_provenance(root.group("provenance"), head.provenance);
    write_time_index(root, extents_);
  }

  /// A matrix with a row for each channel.
  void write_samples(const GroupWriter& group, std::size_t channels) const {
    const hsize_t shape[] = {channels, samples_.empty() ? 0 : samples_[0].rows()};
    if (shape[1] == 0)
      return group.dataset("samples", "linear", H5T_NATIVE_FLOAT, shape, {}).close();
    const hsize_t chunk[] = {1, samples_[0].chunk_rows()};
    const Handle matrix = group.dataset("samples", "linear", H5T_NATIVE_FLOAT, shape, chunk);
    for (hsize_t c = 0; c < channels; ++c) samples_[c].write(matrix, {c, 0}, 1);
  }

  ChunkSpool spool_;
  std::deque<RowWriter> writers_;
  std::deque<ColumnSpool> samples_;
  ByKind<std::vector<SpanIndex::Span>> extents_;
  std::optional<std::pair<int, std::size_t>> shape_;
  std::optional<NoiseAxes> noise_axes_;
  ByKind<double> last_times_{};
  std::vector<std::string> instruments_;
  std::vector<std::int32_t> note_ids_;
  std::int32_t last_voice_ = kNone, last_onset_ = kNone;
  bool has_confidence_ = false, has_stiffness_ = false, has_owned_transient_ = false;
};

}  // namespace
}  // namespace hdf5

namespace {

void write_hdf5(const std::string& name, const std::function<const Descriptor&()>& draft,
                const ModelProducer& produce) {
  const std::string invalid = name + ": the model to write is not valid";
  const auto writer = naming(name, [] { return std::make_unique<hdf5::ModelWriter>(); });
  const ModelHeader head = produce([&](const Rows& rows) {
    naming(invalid, [&] { writer->check(rows); });
    naming(name, [&] { writer->add(rows); });
  });
  naming(invalid, [&] { writer->check_head(head); });
  naming(name, [&] { writer->finish(draft(), head); });
}

}  // namespace

void write_hdf5(OutputFile& file, const ModelProducer& produce) {
  write_hdf5(
      file.name(), [&]() -> const Descriptor& { return Access::draft(file); }, produce);
  file.commit();
}

ModelSource spool_hdf5(const ModelProducer& produce) {
  InputFile spool("the temporary model", "");
  write_hdf5(
      spool.name(), [&]() -> const Descriptor& { return Access::content(spool); }, produce);
  Access::measure(spool);
  return open_hdf5(spool);
}

}  // namespace partita::formats
