#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "formats/hdf5/columns.hpp"
#include "formats/hdf5/driver.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/hdf5/row_reader.hpp"
#include "formats/hdf5/schema.hpp"
#include "formats/hdf5/time_index.hpp"
#include "formats/io/memory.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/model/note_ids.hpp"
#include "libmodel/model/row_store.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace hdf5 {
namespace {

NoiseAxes read_noise_axes(const GroupReader& group) {
  NoiseAxes noise;
  noise.warp = group.number<double>("warp").value_or(0);
  noise.order = group.number<std::uint64_t>("order").value_or(0);
  noise.seed = group.number<std::uint64_t>("seed").value_or(0);
  group.column("coherence_bands", "Hz", noise.coherence_bands);
  return noise;
}

/// A time map or a pitch curve from its two columns: the identity if they are absent.
template <class Curve, class Point>
Curve join(std::string_view second_name, const std::vector<double>& first,
           const std::vector<double>& second) {
  require_size(second_name, second, first.size());
  if (first.empty()) return {};
  std::vector<Point> points;
  for (std::size_t n = 0; n < first.size(); ++n) points.push_back({first[n], second[n]});
  return Curve(std::move(points));
}

Dataset residual_samples(const GroupReader& group, const SoundInfo& model) {
  auto samples = group.dataset("samples");
  const auto shape = samples ? samples->shape() : std::vector<hsize_t>{};
  if (!samples || shape.size() > 2 || (shape.size() == 2 ? shape[0] : 1) != model.channels) {
    throw Error(fmt::format("residual/samples must have the shape ({}, samples)", model.channels));
  }
  limits::check_sound(model.rate, model.channels, shape.back());
  return std::move(*samples);
}

Warp read_warp(const GroupReader& group) {
  WarpColumns columns;
  warp_columns(group, columns);
  return {join<TimeMap, TimeMap::Anchor>("residual/target_time", columns.source_time,
                                         columns.target_time),
          join<PitchCurve, PitchCurve::Point>("residual/pitch_ratio", columns.pitch_time,
                                              columns.pitch_ratio),
          join<PitchCurve, PitchCurve::Point>("residual/formant_ratio", columns.formant_time,
                                              columns.formant_ratio)};
}

std::string one_text(const GroupReader& group, const char* name) {
  const std::vector<std::string> texts = group.texts(name);
  return texts.empty() ? "" : texts[0];
}

Provenance read_provenance(const GroupReader& group) {
  Provenance provenance;
  provenance.transforms = group.texts("transforms");
  if (const auto estimators = group.group("estimators")) {
    for (const std::string& stage : estimators->attribute_names()) {
      provenance.estimators[stage] = one_text(*estimators, stage.c_str());
    }
  }
  if (const auto parameters = group.group("parameters")) {
    for (const std::string& name : parameters->attribute_names()) {
      provenance.parameters[name] = parameters->number<double>(name.c_str()).value_or(0);
    }
  }
  return provenance;
}

Metadata read_metadata(const GroupReader& group) {
  Metadata metadata;
  metadata.channel_mask = group.number<std::uint64_t>("channel_mask").value_or(0);
  metadata.root_note = group.number<double>("root_note");
  metadata.origin = group.number<double>("origin");
  MarkColumns columns;
  mark_columns(group, columns);
  std::vector<std::string> labels = group.texts("cue_labels");
  const std::size_t cues = columns.cue_time.size();
  complete("metadata/cue_duration", columns.cue_duration, cues);
  complete("metadata/cue_labels", labels, cues);
  for (std::size_t n = 0; n < cues; ++n)
    metadata.cues.push_back({columns.cue_time[n], columns.cue_duration[n], labels[n]});
  const std::size_t loops = columns.loop_start.size();
  require_size("metadata/loop_end", columns.loop_end, loops);
  complete("metadata/loop_direction", columns.loop_direction, loops);
  complete("metadata/loop_count", columns.loop_count, loops);
  for (std::size_t n = 0; n < loops; ++n) {
    metadata.loops.push_back({columns.loop_start[n], columns.loop_end[n],
                              static_cast<Loop::Direction>(columns.loop_direction[n]),
                              static_cast<std::uint32_t>(columns.loop_count[n])});
  }
  if (const auto tags = group.group("tags")) {
    for (const std::string& name : tags->attribute_names())
      metadata.tags[name] = one_text(*tags, name.c_str());
  }
  return metadata;
}

SoundInfo read_sound_info(const GroupReader& root) {
  if (one_text(root, "format") != kFormatName) {
    throw Error(
        fmt::format("this HDF5 file is no model: its attribute 'format' is not '{}'", kFormatName));
  }
  const auto required = [&](const char* name) {
    if (const auto value = root.number<std::int64_t>(name)) return *value;
    throw Error(fmt::format("the attribute {} is missing", name));
  };
  if (const auto version = required("format_version"); version != kFormatVersion) {
    throw Error(fmt::format("the model has format version {}, and this partita reads version {}",
                            version, kFormatVersion));
  }
  const std::int64_t rate = required("sample_rate");
  SoundInfo model;
  model.channels = required("channels");
  model.length = required("length");
  limits::check_sound(rate, model.channels, model.length);
  model.rate = static_cast<int>(rate);
  const std::string format = one_text(root, "source_format");
  for (std::size_t n = 0; n < kSampleFormatNames.size(); ++n) {
    if (format == kSampleFormatNames[n]) model.source_format = static_cast<SampleFormat>(n);
  }
  return model;
}

std::int32_t read_next_id(const GroupReader& notes) {
  std::vector<std::int32_t> ids;
  notes.column("id", "id", ids);
  const std::uint64_t stated = notes.number<std::uint64_t>("next_id").value_or(0);
  if (stated > limits::kMaxNoteId + 1)
    throw Error(fmt::format("notes/next_id is {}, above {}", stated, limits::kMaxNoteId + 1));
  return next_note_id(static_cast<std::int32_t>(stated), ids);
}

ModelHeader read_header(const GroupReader& root) {
  ModelHeader model{read_sound_info(root)};
  if (const auto group = root.group("noise")) model.noise = read_noise_axes(*group);
  if (const auto group = root.group("residual"))
    model.residual = {read_warp(*group),
                      group->number<std::int64_t>("includes_layers").value_or(0) != 0};
  if (const auto group = root.group("provenance")) model.provenance = read_provenance(*group);
  if (const auto group = root.group("metadata")) model.metadata = read_metadata(*group);
  if (const auto group = root.group("notes")) {
    model.next_note_id = read_next_id(*group);
    const auto digest = group->number<std::uint64_t>("digest");
    model.has_current_notes = !digest || digest == digest_of_sinusoids(root);
  }
  validate_header(model);
  return model;
}

/// What must be closed under HDF5's lock.
struct Contents {
  explicit Contents(hid_t file)
      : root(Handle(H5Gopen2(file, "/", H5P_DEFAULT)), ""), head(read_header(root)) {
    for (const RowKind kind : kRowKinds) readers.emplace_back(root, kind, blank_like(head));
    if (const auto group = root.group("residual")) samples.emplace(residual_samples(*group, head));
  }
  [[nodiscard]] RowReader& reader(RowKind kind) { return readers[static_cast<std::size_t>(kind)]; }

  GroupReader root;
  ModelHeader head;
  std::deque<RowReader> readers;
  std::optional<Dataset> samples;
};

/// Its errors do not name the file.
class ModelReader {
 public:
  explicit ModelReader(const InputFile& file) : file_(Access::shared(file)) {
    file_.use([&](hid_t root) { contents_ = std::make_unique<Contents>(root); });
  }
  ~ModelReader() {
    const LibraryLock lock;
    contents_.reset();
  }

  [[nodiscard]] const ModelHeader& head() const { return contents_->head; }
  [[nodiscard]] std::size_t count(RowKind kind) const { return contents_->reader(kind).count(); }
  [[nodiscard]] std::size_t residual_length() const {
    return contents_->samples ? contents_->samples->shape().back() : 0;
  }
  [[nodiscard]] std::uint64_t bytes() const {
    std::uint64_t sum = residual_length() * head().channels * sizeof(float);
    for (const RowReader& reader : contents_->readers) sum += reader.bytes();
    return sum;
  }

  [[nodiscard]] std::size_t block_rows(RowKind kind) const {
    std::size_t rows = 0;
    file_.use([&](hid_t) { rows = contents_->reader(kind).block_rows(); });
    return rows;
  }

  [[nodiscard]] std::vector<SpanIndex::Span> extents(RowKind kind) const {
    std::vector<SpanIndex::Span> found;
    file_.use([&](hid_t) { found = read_time_index(contents_->root, kind, count(kind)); });
    return found;
  }

  [[nodiscard]] Rows rows(RowKind kind, std::size_t first, std::size_t last) const {
    Rows rows;
    file_.use([&](hid_t) { rows = contents_->reader(kind).read(first, last); });
    // Whoever deletes a layer need not find the columns that refer to it.
    if (!contents_->reader(RowKind::kOnset).exists()) rows.partials.onset.clear();
    if (!contents_->reader(RowKind::kVoice).exists()) rows.partials.voice.clear();
    if (!contents_->reader(RowKind::kNote).exists()) {
      rows.partials.note.clear();
      rows.atoms.note.clear();
      for (Transient& transient : rows.transients) transient.note = kNone;
    }
    check(rows, kRowGroups[kind].name, first);
    return rows;
  }

  [[nodiscard]] Audio residual(std::size_t first, std::size_t count) const {
    Rows rows = blank_like(head());
    Audio& samples =
        rows.residual.emplace(Residual{Audio(rows.rate, rows.channels, count), {}}).samples;
    file_.use([&](hid_t) {
      for (std::size_t c = 0; c < rows.channels; ++c)
        contents_->samples->read_row(c, first, samples[c]);
    });
    check(rows, "residual", first);
    return std::move(samples);
  }

 private:
  void check(const Rows& rows, std::string_view group, std::size_t first) const {
    const auto work = [&] { validate_rows(rows, count(RowKind::kVoice), count(RowKind::kOnset)); };
    first == 0 ? work() : naming(fmt::format("counting from row {} of {}", first, group), work);
  }

  OpenFile file_;
  std::unique_ptr<Contents> contents_;
};

}  // namespace
}  // namespace hdf5

bool is_hdf5(std::string_view head) { return head.starts_with("\x89HDF"); }

Model read_hdf5(const InputFile& file) {
  using enum RowKind;
  const hdf5::ModelReader reader(file);
  require_memory(reader.bytes(), "the model");
  const auto all = [&](RowKind kind) { return reader.rows(kind, 0, reader.count(kind)); };
  Rows rows;
  rows.onsets = all(kOnset).onsets;
  rows.transients = all(kTransient).transients;
  rows.partials = all(kPartial).partials;
  rows.voices = all(kVoice).voices;
  rows.notes = all(kNote).notes;
  rows.atoms = all(kAtom).atoms;
  rows.noise = all(kNoiseFrame).noise;
  if (reader.head().residual) rows.residual = {reader.residual(0, reader.residual_length()), {}};
  return assemble(reader.head(), std::move(rows));
}

ModelSource open_hdf5(const InputFile& file) {
  const auto reader = std::make_shared<const hdf5::ModelReader>(file);
  const std::string& name = file.name();
  ByKind<RowStore> stores;
  for (const RowKind kind : kRowKinds) {
    const std::size_t count = reader->count(kind);
    const std::size_t step = reader->block_rows(kind);
    stores[kind] = {count, step, [=](std::size_t block) {
                      return std::make_shared<const Rows>(
                          reader->rows(kind, block * step, std::min((block + 1) * step, count)));
                    }};
    if (step < count) stores[kind].extents = [=] { return reader->extents(kind); };
  }
  const ModelHeader& head = reader->head();
  const AudioSource residual{head.rate, head.channels, reader->residual_length(),
                             [=](std::size_t first, std::size_t count) {
                               return naming(name, [&] { return reader->residual(first, count); });
                             }};
  return source_over(head, residual, std::move(stores), name + ": ");
}

}  // namespace partita::formats
