#include <algorithm>

#include "formats/hdf5/driver.hpp"
#include "formats/hdf5/group_writer.hpp"
#include "formats/hdf5/model_file.hpp"
#include "formats/hdf5/schema.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace hdf5 {
namespace {

void append(auto& column, const auto& values) {
  column.insert(column.end(), values.begin(), values.end());
}

/// An optional column that says nothing is left out.
void drop_if_all(std::vector<float>& column, float usual) {
  if (std::ranges::all_of(column, [=](float value) { return value == usual; })) column.clear();
}

void write_onsets(const GroupWriter& group, std::span<const Onset> onsets) {
  OnsetColumns columns;
  for (const Onset& onset : onsets) {
    columns.time.push_back(onset.time);
    columns.impulsive.push_back(onset.impulsive ? 1 : 0);
    append(columns.rise, onset.rise_db);
  }
  onset_columns(group, columns);
}

void write_transients(const GroupWriter& group, const Model& model) {
  TransientColumns columns;
  for (const Transient& transient : model.transients) {
    columns.time.push_back(transient.time);
    columns.attack.push_back(transient.attack);
    columns.decay.push_back(transient.decay);
    append(columns.frequency, transient.frequency);
    append(columns.amplitude, transient.amplitude);
    append(columns.phase, transient.phase);
    columns.offsets.push_back(columns.frequency.size());
  }
  transient_columns(group, columns, model.channels);
}

void write_voices(const GroupWriter& group, std::span<const Voice> voices) {
  VoiceColumns columns;
  for (const Voice& voice : voices) {
    append(columns.points.time, voice.time);
    append(columns.points.fundamental, voice.fundamental);
    columns.offsets.push_back(columns.points.time.size());
    columns.confidence.push_back(voice.confidence);
    columns.stiffness.push_back(voice.stiffness);
  }
  drop_if_all(columns.confidence, Voice{}.confidence);
  drop_if_all(columns.stiffness, Voice{}.stiffness);
  voice_columns(group, columns);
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

void write_noise(const GroupWriter& group, const Model& model) {
  group.number("warp", model.noise.warp);
  group.number<std::int64_t>("order", model.noise.order);
  group.number("seed", model.noise.seed);
  noise_columns(group, model.noise, model.channels);
}

void write_residual(const GroupWriter& group, const Residual& residual) {
  std::vector<std::span<const float>> rows;
  for (std::size_t c = 0; c < residual.samples.channels(); ++c) rows.push_back(residual.samples[c]);
  group.channels("samples", "linear", rows);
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
}

void write_provenance(const GroupWriter& group, const Provenance& provenance) {
  group.texts("transforms", provenance.transforms);
  const GroupWriter estimators = group.group("estimators");
  for (const auto& [stage, name] : provenance.estimators) estimators.text(stage.c_str(), name);
  const GroupWriter parameters = group.group("parameters");
  for (const auto& [name, value] : provenance.parameters) parameters.number(name.c_str(), value);
}

void write_root(const GroupWriter& root, const Model& model) {
  root.text("format", kFormatName);
  root.number("format_version", kFormatVersion);
  root.number<std::int64_t>("sample_rate", model.rate);
  root.number<std::int64_t>("channels", model.channels);
  root.number<std::int64_t>("length", model.length);
  root.text("source_format", kSampleFormatNames.at(static_cast<std::size_t>(model.source_format)));
  if (!model.onsets.empty()) write_onsets(root.group("onsets"), model.onsets);
  if (!model.transients.empty()) write_transients(root.group("transients"), model);
  if (!model.partials.empty())
    partial_columns(root.group("partials"), model.partials, model.channels);
  if (!model.voices.empty()) write_voices(root.group("voices"), model.voices);
  if (!model.atoms.empty()) atom_columns(root.group("atoms"), model.atoms, model.channels);
  if (model.noise != Noise{}) write_noise(root.group("noise"), model);
  if (model.residual) write_residual(root.group("residual"), *model.residual);
  if (model.metadata != Metadata{}) write_metadata(root.group("metadata"), model.metadata);
  write_provenance(root.group("provenance"), model.provenance);
}

}  // namespace
}  // namespace hdf5

void write_hdf5(OutputFile& file, const Model& model) {
  naming(file.name(), [&] {
    hdf5::create_file(Access::draft(file), [&](hid_t root) {
      hdf5::write_root(hdf5::GroupWriter(hdf5::Handle(H5Gopen2(root, "/", H5P_DEFAULT))), model);
    });
  });
  file.commit();
}

}  // namespace partita::formats
