// A change to the pitch and timing of one note, and what it does to each of the note's parts.
#pragma once

#include <partita/model.hpp>

#include "libmodel/dsp/stft.hpp"
#include "libmodel/edit/retuning.hpp"
#include "libmodel/model/atom_roles.hpp"

namespace partita::edit {

/// Harmonic h gains h times the phase that the fundamental gains, which keeps the shape of the
/// waveform. Times are those before the change.
class Bend {
 public:
  /// The note must outlive it. Bends that meet need the same `step`, in seconds.
  Bend(const Note& note, Correction correction, const Timing& timing, double step);

  [[nodiscard]] const Note& note() const { return note_; }
  [[nodiscard]] const Timing& timing() const { return timing_; }
  /// Whether the note was asked to change. One that was not may still meet one that was.
  [[nodiscard]] bool changes() const { return changes_; }

  /// What is added to the fundamental, in hertz.
  [[nodiscard]] double added(double time) const { return read(added_, time); }
  /// Replaces that from `from` to `to` seconds. `integrate` must follow.
  void set_added(double from, double to, const std::function<double(double time)>& hz);
  /// How many cycles the fundamental is ahead of where it was.
  [[nodiscard]] double cycles(double time) const;
  /// Sums those anew, so that they are `value` at `time`.
  void integrate(double time, double value);

  /// Measures the spectral envelope, and so the gains that put the formants where they are wanted.
  void measure_formants(const Partials& partials, std::size_t channels);
  /// For what lies at `hz` before the change.
  [[nodiscard]] double formant_gain(double time, double hz) const;

  /// The same for noise, which the envelope of the harmonics says little about.
  [[nodiscard]] double noise_gain(double time, double hz) const;

  void apply(Partial& partial, double nyquist) const;
  /// Appends what becomes of an atom. One of an attack keeps its place in that.
  void apply(const Rows& rows, std::size_t atom, Role role, Atoms& to) const;
  void apply(Transient& transient, double nyquist) const;
  /// Adds to `to` what becomes of a waveform that has silence at both ends.
  void apply(const dsp::Chunk& sound, dsp::Chunk& to) const;
  /// The part of a voice that lies from `from` to `to` seconds.
  [[nodiscard]] Voice bent(const Voice& voice, double from, double to) const;
  [[nodiscard]] Note bent_note() const;

 private:
  [[nodiscard]] double time(std::size_t point) const { return (first_ + point) * step_; }
  /// Linear between the points, and level beyond them.
  [[nodiscard]] double read(std::span<const double> values, double time) const;
  /// Of the fundamental, before any slur has had its say.
  [[nodiscard]] double ratio_asked(double time) const;
  /// Whether nothing changes from `from` to `to` seconds.
  [[nodiscard]] bool rests(double from, double to) const;
  [[nodiscard]] double multiple(std::int32_t harmonic, double time, double hz) const;
  /// What becomes of a frequency, and what is added to its phase, at a multiple of the fundamental.
  [[nodiscard]] double new_hz(double time, double hz, double times) const;
  [[nodiscard]] double phase_offset(double time, double times) const;
  /// What a harmonic does of its own, as the vibrato sweeps it across the resonances of a body or a
  /// room.
  struct Wavering {
    double db_for_semitone = 0;
    std::vector<double> leads;  ///< its quick cycles ahead of its place in the series
  };
  [[nodiscard]] Wavering wavering_of(const Partial& partial, double times) const;

  const Note& note_;
  Correction correction_;
  Timing timing_;
  bool changes_;
  double step_, first_;
  std::function<double(double)> steadying_;
  std::vector<double> added_, cycles_;
  std::vector<std::vector<float>> gains_;  // [point of the contour][harmonic - 1]
};

}  // namespace partita::edit
