// How sounds, models and the options of the installed headers look to Python.
#pragma once

#include <partita/diff.hpp>
#include <partita/edit_request.hpp>
#include <partita/limits.hpp>
#include <partita/settings.hpp>
#include <partita/source.hpp>

#include "python/core/convert.hpp"

namespace partita::python {

/// A rate, and a row of samples for each channel.
template <>
struct Plain<Audio> {
  static Audio read(py::handle dict) {
    const int rate = from_python<int>(dict["rate"]);
    return {rate, from_python<std::vector<std::vector<float>>>(dict["samples"])};
  }
  static py::object write(const Audio& audio) {
    std::vector<std::vector<float>> rows(audio.channels());
    for (std::size_t c = 0; c < rows.size(); ++c) rows[c].assign(audio[c].begin(), audio[c].end());
    py::object dict = py::dict();
    dict["rate"] = audio.rate();
    dict["samples"] = to_python(std::move(rows));
    return dict;
  }
};

/// Python only hands a source back.
template <>
struct Plain<AudioSource> : Cast<AudioSource> {};

PARTITA_FIELDS(TimeMap::Anchor, x.source, x.target);
PARTITA_FIELDS(PitchCurve::Point, x.time, x.ratio);

/// A map or a curve is the list of its points.
template <class Curve, class Point, auto kPoints>
struct PlainCurve {
  static Curve read(py::handle list) { return Curve(from_python<std::vector<Point>>(list)); }
  static py::object write(const Curve& curve) {
    const std::span<const Point> points = (curve.*kPoints)();
    return to_python(std::vector<Point>(points.begin(), points.end()));
  }
};
template <>
struct Plain<TimeMap> : PlainCurve<TimeMap, TimeMap::Anchor, &TimeMap::anchors> {};
template <>
struct Plain<PitchCurve> : PlainCurve<PitchCurve, PitchCurve::Point, &PitchCurve::points> {};

PARTITA_FIELDS(Freeze, x.at, x.seconds);
PARTITA_FIELDS(Warp, x.time, x.pitch, x.formant);

/// The file calls `rise_db` rise.
template <>
struct Fields<Onset> {
  static void visit(FieldVisitor visitor, py::handle dict, Onset& x) {
    visitor(dict, "time,impulsive,rise", {x.time, x.impulsive, x.rise_db});
  }
};
PARTITA_FIELDS(Transient, x.time, x.attack, x.decay, x.frequency, x.amplitude, x.phase, x.note);
PARTITA_FIELDS(Partials, x.offsets, x.knots.time, x.knots.frequency, x.knots.amplitude,
               x.knots.phase, x.knots.bandwidth, x.knots.rotation, x.label, x.voice, x.harmonic,
               x.onset, x.in_residual, x.note);
PARTITA_FIELDS(Voice, x.time, x.fundamental, x.confidence, x.stiffness);
PARTITA_FIELDS(Atoms, x.time, x.duration, x.frequency, x.amplitude, x.phase, x.note);
PARTITA_FIELDS(Note, x.voice, x.start, x.end, x.hz, x.level_db, x.confidence, x.vibrato_hz,
               x.vibrato_cents, x.decay_db_per_s, x.stiffness, x.id, x.instrument, x.time,
               x.fundamental, x.gain, x.weight);
PARTITA_FIELDS(Noise, x.warp, x.order, x.seed, x.time, x.gain, x.reflection, x.coherence_bands,
               x.coherence, x.coherence_phase);
PARTITA_FIELDS(Residual, x.samples, x.warp, x.includes_layers);
PARTITA_FIELDS(Provenance, x.estimators, x.parameters, x.transforms);
PARTITA_FIELDS(Cue, x.time, x.duration, x.label);
PARTITA_FIELDS(Loop, x.start, x.end, x.direction, x.count);
PARTITA_FIELDS(Metadata, x.tags, x.channel_mask, x.cues, x.loops, x.root_note, x.origin);
PARTITA_FIELDS(Model, x.rate, x.channels, x.length, x.source_format, x.onsets, x.transients,
               x.partials, x.voices, x.atoms, x.noise, x.residual, x.provenance, x.metadata,
               x.notes, x.next_note_id, x.notes_digest);

PARTITA_FIELDS(Settings, x.values, x.estimators);
PARTITA_FIELDS(Layers, x.transients, x.partials, x.atoms, x.noise, x.residual);
PARTITA_FIELDS(edit::Range, x.low, x.high);

/// A sound as Python's arrays hold it: the channels of each sample together.
struct Interleaved {
  std::vector<float> samples;

  void append(const Audio& block) {
    const std::size_t first = samples.size(), channels = block.channels();
    samples.resize(first + channels * block.length());
    for (std::size_t c = 0; c < channels; ++c) {
      float* to = samples.data() + first;
      for (std::size_t n = c; const float sample : block[c])
        to[std::exchange(n, n + channels)] = sample;
    }
  }

  /// For `length` samples in all. Room is made once the first come, and so the length is checked.
  [[nodiscard]] BlockSink sink(std::size_t length) {
    return [this, length](const Audio& block) {
      samples.reserve(length * block.channels());
      append(block);
    };
  }
};

template <>
struct Plain<Interleaved> {
  static py::object write(Interleaved& sound) { return to_python(std::move(sound.samples)); }
};

}  // namespace partita::python
