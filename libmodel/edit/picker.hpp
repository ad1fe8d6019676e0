// What the conditions on notes, harmonics and parts pick out of each layer of an excerpt.
#pragma once

#include <map>

#include <partita/edit.hpp>

#include "libmodel/edit/separation.hpp"
#include "libmodel/model/atom_roles.hpp"

namespace partita::edit {

class Picker {
 public:
  /// Separates the notes that are named, so that each of the excerpt's rows is picked whole or not
  /// at all. The excerpt and the selection must outlive it, and stay as they then are.
  Picker(Excerpt& excerpt, const Selection& selection);

  [[nodiscard]] bool partial(std::size_t row) const;
  [[nodiscard]] bool atom(std::size_t row) const;
  [[nodiscard]] bool sinusoid(const Transient& transient, std::size_t index) const;
  /// What is picked of the residual.
  [[nodiscard]] Audio residual(const dsp::Chunk& whole) const;
  /// The share of the noise. It is the same at all frequencies unless notes are asked for.
  [[nodiscard]] Response noise(double time) const;

 private:
  [[nodiscard]] bool picks(std::int32_t id,
                           const std::function<std::int32_t(const Note&)>& harmonic) const;

  const Model& model_;
  const Selection& selection_;
  std::optional<Separation> separation_;       // if notes are asked for
  std::map<std::int32_t, const Note*> named_;  // by id
  Filter share_;
  std::optional<Roles> roles_;  // if parts are
};

}  // namespace partita::edit
