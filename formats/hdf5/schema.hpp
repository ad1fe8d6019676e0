// Version 1 of the model file: each column's name, unit and shape, for reader and writer alike.
// docs/model-format.md describes it.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include <partita/model.hpp>

namespace partita::formats::hdf5 {

inline constexpr std::string_view kFormatName = "partita-model";
inline constexpr std::int64_t kFormatVersion = 1;
/// In the order of `SampleFormat`.
inline constexpr std::array<std::string_view, 7> kSampleFormatNames{
    "unknown", "int8", "int16", "int24", "int32", "float32", "float64"};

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
};

struct VoiceColumns {
  std::vector<std::uint64_t> offsets{0};
  Voice points;
  std::vector<float> confidence, stiffness;
};

struct MarkColumns {
  std::vector<double> cue_time, cue_duration, loop_start, loop_end;
  std::vector<std::uint8_t> loop_direction;
  std::vector<std::uint64_t> loop_count;
};

struct WarpColumns {
  std::vector<double> source_time, target_time, pitch_time, pitch_ratio, formant_time,
      formant_ratio;
};

// Each function passes a layer's columns to a `GroupReader` or a `GroupWriter`.

void onset_columns(const auto& group, auto& onsets) {
  group.column("time", "s", onsets.time);
  group.column("impulsive", "boolean", onsets.impulsive);
  group.column("rise", "dB", onsets.rise, {kOnsetBandsHz.size()});
}

void sinusoid_columns(const auto& group, auto& layer, std::size_t channels) {
  group.column("time", "s", layer.time);
  group.column("frequency", "Hz", layer.frequency);
  group.column("amplitude", "linear", layer.amplitude, {channels});
  group.column("phase", "rad", layer.phase, {channels});
}

void transient_columns(const auto& group, auto& transients, std::size_t channels) {
  group.column("offsets", "index", transients.offsets);
  group.column("attack", "s", transients.attack);
  group.column("decay", "s", transients.decay);
  sinusoid_columns(group, transients, channels);
}

void partial_columns(const auto& group, auto& partials, std::size_t channels) {
  group.column("offsets", "index", partials.offsets);
  sinusoid_columns(group, partials.knots, channels);
  group.column("bandwidth", "ratio", partials.knots.bandwidth);
  group.column("rotation", "rad", partials.knots.rotation);
  group.column("label", "index", partials.label);
  group.column("voice", "index", partials.voice);
  group.column("harmonic", "index", partials.harmonic);
  group.column("onset", "index", partials.onset);
}

void voice_columns(const auto& group, auto& voices) {
  group.column("offsets", "index", voices.offsets);
  group.column("time", "s", voices.points.time);
  group.column("fundamental", "Hz", voices.points.fundamental);
  group.column("confidence", "ratio", voices.confidence);
  group.column("stiffness", "ratio", voices.stiffness);
}

void mark_columns(const auto& group, auto& marks) {
  group.column("cue_time", "s", marks.cue_time);
  group.column("cue_duration", "s", marks.cue_duration);
  group.column("loop_start", "s", marks.loop_start);
  group.column("loop_end", "s", marks.loop_end);
  group.column("loop_direction", "index", marks.loop_direction);
  group.column("loop_count", "count", marks.loop_count);
}

void atom_columns(const auto& group, auto& atoms, std::size_t channels) {
  group.column("duration", "s", atoms.duration);
  sinusoid_columns(group, atoms, channels);
}

void noise_columns(const auto& group, auto& noise, std::size_t channels) {
  group.column("time", "s", noise.time);
  group.column("gain", "linear", noise.gain, {channels});
  group.column("reflection", "ratio", noise.reflection, {channels, noise.order});
  group.column("coherence_bands", "Hz", noise.coherence_bands);
  const std::size_t bands = noise.coherence_bands.size();
  group.column("coherence", "ratio", noise.coherence, {channels - 1, bands});
  group.column("coherence_phase", "rad", noise.coherence_phase, {channels - 1, bands});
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
