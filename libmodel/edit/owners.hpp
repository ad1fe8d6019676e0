// What each piece of a model is, and which note it goes with, whatever its layer.
#pragma once

#include <partita/edit.hpp>

#include "libmodel/edit/scene.hpp"
#include "libmodel/notes/course.hpp"

namespace partita::edit {

struct Role {
  bool Parts::*part = &Parts::noise;
  Owner owner;
};

/// Several threads may use it at once.
class Owners {
 public:
  /// The model must outlive it.
  explicit Owners(const Model& model);

  [[nodiscard]] const notes::Tones& tones() const { return tones_; }
  [[nodiscard]] std::span<const notes::Course> courses() const { return courses_; }
  [[nodiscard]] std::span<const Note> notes() const { return notes_; }
  [[nodiscard]] const notes::NoteFinder& finder() const { return finder_; }

  /// The tones at `time`, with those that have just ended or are about to begin.
  [[nodiscard]] Scene scene(double time) const;
  /// The harmonics of the notes that begin with the attack nearest to `time`. They claim all of it.
  [[nodiscard]] Scene attack_scene(double time) const;
  /// From 0 to 1: how far `time` lies in an attack.
  [[nodiscard]] double attack_share(double time) const;

  /// A partial outside every note may still be a side band of one. The note is that of its peak.
  [[nodiscard]] std::vector<Owner> of_partials() const;
  [[nodiscard]] std::vector<Role> of_atoms() const;
  /// One for each sinusoid.
  [[nodiscard]] std::vector<Owner> of(const Transient& transient) const;

 private:
  [[nodiscard]] Owner owner_of(const notes::Sounding& tone, double time) const;
  /// The one whose attack is nearest to `time`. There must be one.
  [[nodiscard]] const Onset& strike_near(double time) const;
  [[nodiscard]] bool is_attack(double time, const Spot& atom) const;
  [[nodiscard]] std::vector<Scene::Line> lines_at(double time) const;

  const Model& model_;
  notes::Tones tones_;
  std::vector<notes::Course> courses_;
  std::vector<Note> notes_;
  notes::NoteFinder finder_;
  std::vector<Onset> strikes_;  // the impulsive onsets
};

}  // namespace partita::edit
