#include <fmt/format.h>

#include <algorithm>

#include "formats/hdf5/driver.hpp"
#include "formats/hdf5/group_reader.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/hdf5/schema.hpp"
#include "formats/tracks/paths.hpp"
#include "libmodel/model/limits.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace hdf5 {
namespace {

void require_size(std::string_view name, const auto& column, std::size_t size) {
  if (column.size() == size) return;
  throw Error(fmt::format("{} holds {} values where {} are due", name, column.size(), size));
}

/// An optional column that is absent takes the `usual` value throughout.
template <class T>
void complete(std::string_view name, std::vector<T>& column, std::size_t size,
              const std::type_identity_t<T>& usual = {}) {
  if (column.empty()) column.resize(size, usual);
  require_size(name, column, size);
}

void require_offsets(std::string_view name, std::span<const std::uint64_t> offsets,
                     std::size_t rows) {
  if (offsets.front() == 0 && offsets.back() == rows &&
      std::is_sorted(offsets.begin(), offsets.end())) {
    return;
  }
  throw Error(fmt::format("{} must rise from 0 to {}", name, rows));
}

template <class T>
std::vector<T> run(const std::vector<T>& column, std::span<const std::uint64_t> offsets,
                   std::size_t index, std::size_t width = 1) {
  return {column.begin() + offsets[index] * width, column.begin() + offsets[index + 1] * width};
}

std::vector<Onset> read_onsets(const GroupReader& group) {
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

std::vector<Transient> read_transients(const GroupReader& group, std::size_t channels) {
  TransientColumns columns;
  transient_columns(group, columns, channels);
  const std::size_t count = columns.time.size();
  const std::size_t sinusoids = columns.frequency.size();
  require_size("transients/offsets", columns.offsets, count + 1);
  require_offsets("transients/offsets", columns.offsets, sinusoids);
  require_size("transients/attack", columns.attack, count);
  require_size("transients/decay", columns.decay, count);
  require_size("transients/amplitude", columns.amplitude, sinusoids * channels);
  complete("transients/phase", columns.phase, sinusoids * channels);
  std::vector<Transient> transients(count);
  for (std::size_t n = 0; n < count; ++n) {
    transients[n].time = columns.time[n];
    transients[n].attack = columns.attack[n];
    transients[n].decay = columns.decay[n];
    transients[n].frequency = run(columns.frequency, columns.offsets, n);
    transients[n].amplitude = run(columns.amplitude, columns.offsets, n, channels);
    transients[n].phase = run(columns.phase, columns.offsets, n, channels);
  }
  return transients;
}

std::vector<Voice> read_voices(const GroupReader& group) {
  VoiceColumns columns;
  voice_columns(group, columns);
  const Voice& points = columns.points;
  require_offsets("voices/offsets", columns.offsets, points.time.size());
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

Noise read_noise(const GroupReader& group, std::size_t channels) {
  Noise noise;
  noise.warp = group.number<double>("warp").value_or(0);
  noise.order = group.number<std::uint64_t>("order").value_or(0);
  noise.seed = group.number<std::uint64_t>("seed").value_or(0);
  noise_columns(group, noise, channels);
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

Residual read_residual(const GroupReader& group, const Model& model) {
  const auto samples = group.dataset("samples");
  const auto shape = samples ? samples->shape() : std::vector<hsize_t>{};
  if (!samples || shape.size() > 2 || (shape.size() == 2 ? shape[0] : 1) != model.channels) {
    throw Error(fmt::format("residual/samples must have the shape ({}, samples)", model.channels));
  }
  limits::check_sound(model.rate, model.channels, shape.back());
  Residual residual{Audio(model.rate, model.channels, shape.back()), {}};
  for (std::size_t c = 0; c < model.channels; ++c) samples->read_row(c, residual.samples[c].data());
  WarpColumns columns;
  warp_columns(group, columns);
  residual.warp = {join<TimeMap, TimeMap::Anchor>("residual/target_time", columns.source_time,
                                                  columns.target_time),
                   join<PitchCurve, PitchCurve::Point>("residual/pitch_ratio", columns.pitch_time,
                                                       columns.pitch_ratio),
                   join<PitchCurve, PitchCurve::Point>(
                       "residual/formant_ratio", columns.formant_time, columns.formant_ratio)};
  return residual;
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

Model read_header(const GroupReader& root) {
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
  Model model;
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

Partials read_partials(const GroupReader& group, std::size_t channels) {
  Partials partials;
  partial_columns(group, partials, channels);
  Knots& knots = partials.knots;
  if (!knots.phase.empty()) return partials;
  require_offsets("partials/offsets", partials.offsets, knots.size());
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

Model read_root(const GroupReader& root) {
  Model model = read_header(root);
  const std::size_t channels = model.channels;
  if (const auto group = root.group("onsets")) model.onsets = read_onsets(*group);
  if (const auto group = root.group("transients"))
    model.transients = read_transients(*group, channels);
  if (const auto group = root.group("partials")) model.partials = read_partials(*group, channels);
  if (const auto group = root.group("voices")) model.voices = read_voices(*group);
  if (const auto group = root.group("atoms")) atom_columns(*group, model.atoms, channels);
  if (const auto group = root.group("noise")) model.noise = read_noise(*group, channels);
  if (const auto group = root.group("residual")) model.residual = read_residual(*group, model);
  if (const auto group = root.group("provenance")) model.provenance = read_provenance(*group);
  if (const auto group = root.group("metadata")) model.metadata = read_metadata(*group);
  if (model.atoms.phase.empty()) model.atoms.phase.resize(model.atoms.amplitude.size());
  // Whoever deletes a layer need not find the columns that refer to it.
  if (!root.group("onsets")) model.partials.onset.clear();
  if (!root.group("voices")) model.partials.voice.clear();
  return model;
}

}  // namespace
}  // namespace hdf5

bool is_hdf5(std::string_view head) { return head.starts_with("\x89HDF"); }

Model read_hdf5(const InputFile& file) {
  Model model;
  hdf5::open_file(Access::content(file), [&](hid_t root) {
    model = hdf5::read_root({hdf5::Handle(H5Gopen2(root, "/", H5P_DEFAULT)), ""});
  });
  return model;
}

}  // namespace partita::formats
