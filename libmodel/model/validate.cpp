// The invariants of a model. Messages name columns as the model file does.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <string_view>

#include <partita/error.hpp>
#include <partita/model.hpp>

#include "libmodel/model/limits.hpp"
#include "libmodel/model/note_ids.hpp"
#include "libmodel/model/rows.hpp"

namespace partita {
namespace {

struct ValidRange {
  double low, high;
};

// Wide enough for any transform, and narrow enough that sample counts and powers stay finite.
constexpr double kFarthestSeconds = 10 * limits::kMaxSeconds;
constexpr double kTiny = std::numeric_limits<float>::min();
constexpr ValidRange kTime{-kFarthestSeconds, kFarthestSeconds};
constexpr ValidRange kSpan{0, kFarthestSeconds};
constexpr ValidRange kPositiveSpan{kTiny, kFarthestSeconds};
constexpr ValidRange kFrequency{0, 1e9};
constexpr ValidRange kAmplitude{0, 1e14};
constexpr ValidRange kSigned{-1e14, 1e14};
constexpr ValidRange kShare{0, 1};
constexpr ValidRange kNoteId{kNone, limits::kMaxNoteId};
constexpr ValidRange kStable{-1 + 0x1p-24, 1 - 0x1p-24};

template <class Column>
void check_column(std::string_view name, const Column& column, std::size_t size, ValidRange range) {
  if (column.size() != size) {
    throw Error(fmt::format("{} holds {} values where {} are due", name, column.size(), size));
  }
  const auto outside = [range](double x) { return !(x >= range.low && x <= range.high); };
  const auto bad = std::find_if(column.begin(), column.end(), outside);
  if (bad == column.end()) return;
  throw Error(fmt::format("value {} of {} is {}, outside {:.8g} to {:.8g}", bad - column.begin(),
                          name, *bad, range.low, range.high));
}

template <class Column>
void check_optional(std::string_view name, const Column& column, std::size_t size,
                    ValidRange range) {
  if (!column.empty()) check_column(name, column, size, range);
}

void check_value(std::string_view name, double value, ValidRange range) {
  if (value >= range.low && value <= range.high) return;
  throw Error(
      fmt::format("{} is {}, outside {:.8g} to {:.8g}", name, value, range.low, range.high));
}

template <class Column>
void check_rising(std::string_view name, const Column& column, std::size_t first,
                  std::size_t last) {
  for (std::size_t n = first + 1; n < last; ++n) {
    if (column[n] > column[n - 1]) continue;
    throw Error(fmt::format("value {} of {} is {}, which does not rise above {}", n, name,
                            column[n], column[n - 1]));
  }
}

ValidRange index_into(std::size_t size) { return {kNone, static_cast<double>(size) - 1}; }

void check_onsets(std::span<const Onset> onsets) {
  for (std::size_t n = 0; n < onsets.size(); ++n) {
    check_value("a value of onsets/time", onsets[n].time, kTime);
    check_column("onsets/rise", onsets[n].rise_db, kOnsetBandsHz.size(), kSigned);
    if (n > 0 && onsets[n].time < onsets[n - 1].time) {
      throw Error(fmt::format("value {} of onsets/time is out of order", n));
    }
  }
}

void check_transient(const Transient& transient, std::size_t channels) {
  check_value("a value of transients/time", transient.time, kTime);
  check_value("a value of transients/attack", transient.attack, kSpan);
  check_value("a value of transients/decay", transient.decay, kPositiveSpan);
  const std::size_t count = transient.frequency.size();
  check_column("transients/frequency", transient.frequency, count, kFrequency);
  check_column("transients/amplitude", transient.amplitude, count * channels, kAmplitude);
  check_column("transients/phase", transient.phase, count * channels, kSigned);
  check_value("a value of transients/note", transient.note, kNoteId);
}

void check_partials(const Rows& model, std::size_t voices, std::size_t onsets) {
  const Partials& partials = model.partials;
  const Knots& knots = partials.knots;
  const auto& offsets = partials.offsets;
  if (offsets.empty() || offsets.front() != 0 || offsets.back() != knots.size()) {
    throw Error(
        fmt::format("partials/offsets must run from 0 to {}, the number of knots", knots.size()));
  }
  check_rising("partials/offsets", offsets, 0, offsets.size());
  check_column("partials/time", knots.time, knots.size(), kTime);
  check_column("partials/frequency", knots.frequency, knots.size(), kFrequency);
  check_column("partials/amplitude", knots.amplitude, knots.size() * model.channels, kAmplitude);
  check_column("partials/phase", knots.phase, knots.size() * model.channels, kSigned);
  check_optional("partials/bandwidth", knots.bandwidth, knots.size(), kShare);
  check_optional("partials/rotation", knots.rotation, knots.size(), kSigned);
  for (std::size_t p = 0; p < partials.size(); ++p) {
    check_rising("partials/time", knots.time, offsets[p], offsets[p + 1]);
  }
  check_optional("partials/label", partials.label, partials.size(), kSigned);
  check_optional("partials/voice", partials.voice, partials.size(), index_into(voices));
  check_optional("partials/harmonic", partials.harmonic, partials.size(), {kNone, 1e6});
  check_optional("partials/onset", partials.onset, partials.size(), index_into(onsets));
  check_optional("partials/in_residual", partials.in_residual, partials.size(), {kNone, 1});
  check_optional("partials/note", partials.note, partials.size(), kNoteId);
}

void check_voice(const Voice& voice) {
  if (voice.time.empty()) throw Error("a voice has no points");
  check_column("voices/time", voice.time, voice.time.size(), kTime);
  check_rising("voices/time", voice.time, 0, voice.time.size());
  check_column("voices/fundamental", voice.fundamental, voice.time.size(), kFrequency);
  check_value("a value of voices/confidence", voice.confidence, kShare);
  check_value("a value of voices/stiffness", voice.stiffness, kShare);
}

void check_atoms(const Atoms& atoms, std::size_t channels) {
  check_column("atoms/time", atoms.time, atoms.size(), kTime);
  check_column("atoms/duration", atoms.duration, atoms.size(), kPositiveSpan);
  check_column("atoms/frequency", atoms.frequency, atoms.size(), kFrequency);
  check_column("atoms/amplitude", atoms.amplitude, atoms.size() * channels, kAmplitude);
  check_column("atoms/phase", atoms.phase, atoms.size() * channels, kSigned);
  check_optional("atoms/note", atoms.note, atoms.size(), kNoteId);
}

void check_note(const Note& note) {
  constexpr ValidRange kPitch{1e-3, kFrequency.high};  // its logarithm is taken
  check_value("a value of notes/id", note.id, {0, kNoteId.high});
  check_value("a value of notes/voice", note.voice, kNoteId);
  check_value("a value of notes/start", note.start, kTime);
  check_value("a value of notes/end", note.end, {note.start, kTime.high});
  check_value("a value of notes/hz", note.hz, kPitch);
  check_value("a value of notes/confidence", note.confidence, kShare);
  check_value("a value of notes/stiffness", note.stiffness, kShare);
  check_value("a value of notes/level", note.level_db, kSigned);
  check_value("a value of notes/vibrato_rate", note.vibrato_hz, kFrequency);
  check_value("a value of notes/vibrato_extent", note.vibrato_cents, kAmplitude);
  check_value("a value of notes/decay", note.decay_db_per_s, kSigned);
  if (note.instrument.find('\0') != std::string::npos)
    throw Error("an instrument's name holds a zero byte");
  if (note.time.empty()) throw Error("notes/offsets gives a note no point of notes/time");
  check_column("notes/time", note.time, note.time.size(), kTime);
  check_rising("notes/time", note.time, 0, note.time.size());
  check_column("notes/fundamental", note.fundamental, note.time.size(), kPitch);
  check_column("notes/gain", note.gain, note.time.size(), kAmplitude);
  check_column("notes/weight", note.weight, note.weight.size(), kShare);
}

void check_noise(const Noise& noise, std::size_t channels) {
  check_value("the noise's warp", noise.warp, {-0.999, 0.999});
  check_value("the noise's order", static_cast<double>(noise.order), {0, limits::kMaxNoiseOrder});
  check_column("noise/time", noise.time, noise.size(), kTime);
  check_rising("noise/time", noise.time, 0, noise.size());
  check_column("noise/gain", noise.gain, noise.size() * channels, kAmplitude);
  check_column("noise/reflection", noise.reflection, noise.size() * channels * noise.order,
               kStable);
  const std::size_t bands = noise.coherence_bands.size();
  check_column("noise/coherence_bands", noise.coherence_bands, bands, kFrequency);
  check_rising("noise/coherence_bands", noise.coherence_bands, 0, bands);
  const std::size_t pairs = noise.size() * (channels - 1) * bands;
  check_column("noise/coherence", noise.coherence, pairs, kShare);
  check_column("noise/coherence_phase", noise.coherence_phase, pairs, kSigned);
}

void check_curve(std::string_view name, const PitchCurve& curve) {
  // Several transpositions, each at the limit, may be composed.
  constexpr double kWidest = 4096;
  for (const auto& point : curve.points()) check_value(name, point.ratio, {1 / kWidest, kWidest});
}

void check_residual(const Residual& residual, const SoundInfo& model) {
  const Audio& samples = residual.samples;
  if (samples.rate() != model.rate || samples.channels() != model.channels) {
    throw Error("the residual's rate or channels differ from the model's");
  }
  limits::check_sound(samples.rate(), samples.channels(), samples.length());
  for (std::size_t c = 0; c < samples.channels(); ++c) {
    check_column("residual/samples", samples[c], samples.length(), kSigned);
  }
  if (residual.warp.time.delay() != 0) throw Error("residual/target_time must start at 0");
  check_curve("a value of residual/pitch_ratio", residual.warp.pitch);
  check_curve("a value of residual/formant_ratio", residual.warp.formant);
}

}  // namespace

void validate_metadata(const Metadata& metadata) {
  for (const auto& [name, value] : metadata.tags) {
    if (name.empty() || (name + value).find('\0') != std::string::npos)
      throw Error("a tag has no name, or holds a zero byte");
  }
  for (const Cue& cue : metadata.cues) {
    check_value("a value of metadata/cue_time", cue.time, kSpan);
    check_value("a value of metadata/cue_duration", cue.duration, kSpan);
  }
  for (const Loop& loop : metadata.loops) {
    check_value("a value of metadata/loop_start", loop.start, kSpan);
    check_value("a value of metadata/loop_end", loop.end, {loop.start, kFarthestSeconds});
    check_value("a value of metadata/loop_direction", static_cast<int>(loop.direction),
                {0, static_cast<int>(Loop::Direction::kBackward)});
  }
  check_value("the root note", metadata.root_note.value_or(0), kSigned);
  check_value("the origin", metadata.origin.value_or(0), {0, kSigned.high});
}

void validate(const Model& model) {
  validate_rows(model, model.voices.size(), model.onsets.size());
  validate_metadata(model.metadata);
  check_value("the next note's id", model.next_note_id, {0, kNoteId.high + 1});
  check_note_ids(ids_of(model.notes));
}

void validate_header(const ModelHeader& header) {
  limits::check_sound(header.rate, header.channels, header.length);  // before any is allocated
  validate(assemble(header, {}));
}

void validate_rows(const Rows& model, std::size_t voices, std::size_t onsets) {
  limits::check_sound(model.rate, model.channels, model.length);
  check_onsets(model.onsets);
  for (const Transient& transient : model.transients) check_transient(transient, model.channels);
  check_partials(model, voices, onsets);
  for (const Voice& voice : model.voices) check_voice(voice);
  for (const Note& note : model.notes) check_note(note);
  check_atoms(model.atoms, model.channels);
  check_noise(model.noise, model.channels);
  if (model.residual) check_residual(*model.residual, model);
}

}  // namespace partita
