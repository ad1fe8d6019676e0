// What the conditions on notes, harmonics and parts pick out of each layer.
#pragma once

#include "libmodel/edit/filtering.hpp"
#include "libmodel/edit/owners.hpp"

namespace partita::edit {

[[nodiscard]] bool asks_for_notes(const Selection& selection);
[[nodiscard]] bool asks_for_parts(const Selection& selection);

/// Whether a note meets the conditions on voices and keys.
[[nodiscard]] bool is_named(const Note& note, const Selection& selection);

/// Throws `UsageError` for a voice that the model lacks, and for a range that runs backwards.
void check_selection(const Model& model, const Selection& selection);

/// It reads the model as it was before any change, so that must outlive it.
class Meaning {
 public:
  Meaning(const Model& model, const Selection& selection);

  /// For each partial, the spans of time in which it is picked. They rise and do not touch.
  [[nodiscard]] std::vector<std::vector<Range>> partials() const;
  [[nodiscard]] std::vector<bool> atoms() const;
  [[nodiscard]] std::vector<bool> sinusoids(const Transient& transient) const;
  /// What is picked of the residual, which must not be warped.
  [[nodiscard]] Audio residual() const;
  /// The share of the noise. It is the same at all frequencies unless notes are asked for.
  [[nodiscard]] Response noise(double time) const;

 private:
  [[nodiscard]] bool picks(const Owner& owner) const;
  [[nodiscard]] Response share_in(Scene scene) const;

  const Model& model_;
  const Selection& selection_;
  Owners owners_;
  std::vector<bool> named_;  // for each note
};

}  // namespace partita::edit
