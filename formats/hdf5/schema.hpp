// Version 1 of the model file: each column's name, unit and shape, for reader and writer alike.
// docs/model-format.md describes it.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include <partita/model_source.hpp>

namespace partita::formats::hdf5 {

inline constexpr std::string_view kFormatName = "partita-model";
inline constexpr std::int64_t kFormatVersion = 1;
/// In the order of `SampleFormat`.
inline constexpr std::array<std::string_view, 7> kSampleFormatNames{
    "unknown", "int8", "int16", "int24", "int32", "float32", "float64"};

/// How one kind of row is stored.
struct RowGroup {
  const char* name;
  /// Rows in a block of the index: a second or a few of music, and little memory at the worst.
  std::size_t block_rows;
  /// The column that counts the rows, unless the offsets do; and the one that counts the points.
  const char* rows_by;
  const char* points_by;
};
inline constexpr ByKind<RowGroup> kRowGroups{{{{"onsets", 1024, "time", nullptr},
                                               {"transients", 256, "time", "frequency"},
                                               {"partials", 256, nullptr, "time"},
                                               {"voices", 64, nullptr, "time"},
                                               {"atoms", 8192, "time", nullptr},
                                               {"noise", 512, "time", nullptr},
                                               {"notes", 256, nullptr, "time"}}}};

// The parts of a model that memory holds as rows, as the file's columns.

struct OnsetColumns {
  std::vector<double> time;
  std::vector<std::uint8_t> impulsive;
  std::vector<float> rise;
};

struct TransientColumns {
  std::vector<std::uint64_t> offsets{0};
  std::vector<double> time;
  std::vector<float> attack, decay, frequency, amplitude, phase;
  std::vector<std::int32_t> note;
};

struct VoiceColumns {
  std::vector<std::uint64_t> offsets{0};
  Voice points;
  std::vector<float> confidence, stiffness;
};

struct NoteColumns {
  std::vector<std::uint64_t> offsets{0}, weight_offsets{0};
  std::vector<double> time;
  std::vector<float> fundamental, gain, weight;
  std::vector<std::int32_t> id, voice, instrument;
  std::array<std::vector<double>, 9> measures;  ///< those of `kNoteMeasures`
};

struct NoteMeasure {
  const char* name;
  const char* unit;
  double Note::*member;
  bool required;
};
inline constexpr std::array<NoteMeasure, 9> kNoteMeasures{
    {{"start", "s", &Note::start, true},
     {"end", "s", &Note::end, true},
     {"hz", "Hz", &Note::hz, true},
     {"confidence", "ratio", &Note::confidence, true},
     {"level", "dB", &Note::level_db, false},
     {"vibrato_rate", "Hz", &Note::vibrato_hz, false},
     {"vibrato_extent", "cents", &Note::vibrato_cents, false},
     {"decay", "dB/s", &Note::decay_db_per_s, false},
     {"stiffness", "ratio", &Note::stiffness, false}}};

struct MarkColumns {
  std::vector<double> cue_time, cue_duration, loop_start, loop_end;
  std::vector<std::uint8_t> loop_direction;
  std::vector<std::uint64_t> loop_count;
};

struct WarpColumns {
  std::vector<double> source_time, target_time, pitch_time, pitch_ratio, formant_time,
      formant_ratio;
};

// Each function passes columns to what reads or writes them. `rows` takes those with a value for
// each row, and the offsets; `points` takes those that the offsets lead into.

void onset_columns(auto&& rows, auto& onsets) {
  rows.column("time", "s", onsets.time);
  rows.column("impulsive", "boolean", onsets.impulsive);
  rows.column("rise", "dB", onsets.rise, {kOnsetBandsHz.size()});
}

void sinusoid_columns(auto&& group, auto& layer, std::size_t channels) {
  group.column("frequency", "Hz", layer.frequency);
  group.column("amplitude", "linear", layer.amplitude, {channels});
  group.column("phase", "rad", layer.phase, {channels});
}

void transient_columns(auto&& rows, auto& transients, std::size_t channels) {
  auto&& points = rows.points(transients.offsets);
  rows.column("attack", "s", transients.attack);
  rows.column("decay", "s", transients.decay);
  rows.column("time", "s", transients.time);
  rows.column("note", "id", transients.note);
  sinusoid_columns(points, transients, channels);
}

void partial_columns(auto&& rows, auto& partials, std::size_t channels) {
  auto&& points = rows.points(partials.offsets);
  points.column("time", "s", partials.knots.time);
  sinusoid_columns(points, partials.knots, channels);
  points.column("bandwidth", "ratio", partials.knots.bandwidth);
  points.column("rotation", "rad", partials.knots.rotation);
  rows.column("label", "index", partials.label);
  rows.column("voice", "index", partials.voice);
  rows.column("harmonic", "index", partials.harmonic);
  rows.column("onset", "index", partials.onset);
  rows.column("in_residual", "flag", partials.in_residual);
  rows.column("note", "id", partials.note);
}

void voice_columns(auto&& rows, auto& voices) {
  auto&& points = rows.points(voices.offsets);
  points.column("time", "s", voices.points.time);
  points.column("fundamental", "Hz", voices.points.fundamental);
  rows.column("confidence", "ratio", voices.confidence);
  rows.column("stiffness", "ratio", voices.stiffness);
}

void atom_columns(auto&& rows, auto& atoms, std::size_t channels) {
  rows.column("duration", "s", atoms.duration);
  rows.column("time", "s", atoms.time);
  sinusoid_columns(rows, atoms, channels);
  rows.column("note", "id", atoms.note);
}

void note_columns(auto&& rows, auto& notes) {
  auto&& points = rows.points(notes.offsets);
  points.column("time", "s", notes.time);
  points.column("fundamental", "Hz", notes.fundamental);
  points.column("gain", "linear", notes.gain);
  rows.points(notes.weight_offsets, "weight_offsets", "weight")
      .column("weight", "ratio", notes.weight);
  rows.column("id", "id", notes.id);
  rows.column("voice", "id", notes.voice);
  rows.column("instrument", "index", notes.instrument);
  for (std::size_t n = 0; n < kNoteMeasures.size(); ++n)
    rows.column(kNoteMeasures[n].name, kNoteMeasures[n].unit, notes.measures[n]);
}

void noise_columns(auto&& rows, auto& noise, std::size_t channels) {
  rows.column("time", "s", noise.time);
  rows.column("gain", "linear", noise.gain, {channels});
  rows.column("reflection", "ratio", noise.reflection, {channels, noise.order});
  const std::size_t bands = noise.coherence_bands.size();
  rows.column("coherence", "ratio", noise.coherence, {channels - 1, bands});
  rows.column("coherence_phase", "rad", noise.coherence_phase, {channels - 1, bands});
}

void mark_columns(const auto& group, auto& marks) {
  group.column("cue_time", "s", marks.cue_time);
  group.column("cue_duration", "s", marks.cue_duration);
  group.column("loop_start", "s", marks.loop_start);
  group.column("loop_end", "s", marks.loop_end);
  group.column("loop_direction", "index", marks.loop_direction);
  group.column("loop_count", "count", marks.loop_count);
}

void warp_columns(const auto& group, auto& warp) {
  group.column("source_time", "s", warp.source_time);
  group.column("target_time", "s", warp.target_time);
  group.column("pitch_time", "s", warp.pitch_time);
  group.column("pitch_ratio", "ratio", warp.pitch_ratio);
  group.column("formant_time", "s", warp.formant_time);
  group.column("formant_ratio", "ratio", warp.formant_ratio);
}

}  // namespace partita::formats::hdf5
