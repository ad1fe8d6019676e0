// A change to the pitch of one voice, and what it does to each thing that goes with that voice.
#pragma once

#include "libmodel/notes/course.hpp"

namespace partita::edit {

/// What is asked of a voice at each point of its course, in semitones.
struct Correction {
  std::vector<double> offset;  ///< of its centre
  std::vector<double> swing;   ///< its vibrato as it is
  double swing_added = 0;      ///< how many times that is added
};

/// Harmonic h turns h times as far as the fundamental, which keeps the shape of the waveform.
class Bend {
 public:
  /// The voice and its course must outlive it. The course is not empty.
  Bend(const Model& model, std::int32_t voice, const notes::Course& course,
       const notes::Tones& tones, Correction correction);

  /// Has turned as far at `time` as `other` has, so that lines which they share still add up.
  void take_over_from(const Bend& other, double time);

  void apply(Partial& partial, std::int32_t harmonic) const;
  /// Appends what becomes of an atom. One of an attack keeps its time.
  void apply(const Atoms& atoms, std::size_t index, std::int32_t harmonic, bool is_attack,
             Atoms& to) const;
  void apply(Transient& transient, std::size_t sinusoid, std::int32_t harmonic) const;
  /// For a waveform that starts at sample `first`, and has silence at both ends.
  [[nodiscard]] Audio bent(const Audio& audio, std::int64_t first) const;
  [[nodiscard]] Voice bent_voice() const;

  /// The gain that leaves the formants in place, for what lies at `hz` before the change.
  [[nodiscard]] double formant_gain(double time, double hz) const;

 private:
  /// Linear between the points of the course, and level beyond them.
  [[nodiscard]] double read(std::span<const double> values, double time) const;
  /// How far the fundamental is ahead of where it was.
  [[nodiscard]] double turns(double time) const;
  [[nodiscard]] double multiple(std::int32_t harmonic, double time, double hz) const;
  /// What a harmonic does of its own, as the vibrato sweeps it across the resonances of a body or a
  /// room.
  struct Wavering {
    double db_for_semitone = 0;
    std::size_t first = 0;         ///< the point of the course at which `leads` begins
    std::vector<double> leads{0};  ///< its quick turns ahead of its place in the series
  };
  [[nodiscard]] Wavering wavering_of(const Partial& partial, double times) const;
  void measure_formants(std::int32_t voice, const notes::Tones& tones);

  const Voice& voice_;
  const notes::Course& course_;
  double nyquist_;
  std::size_t channels_;
  Correction correction_;
  std::vector<double> added_hz_, turns_;
  std::vector<std::vector<float>> gains_;  // [point][harmonic - 1]
};

}  // namespace partita::edit
