// Which partials of two sounds become one in a morph.
#pragma once

#include <array>
#include <optional>

#include <partita/model.hpp>

namespace partita::edit {

using Side = std::vector<Partial>;

/// The partials of each sound that become one.
struct Pair {
  std::array<Side, 2> sides;
  std::int32_t label = kNone, harmonic = kNone;
};

/// Whether both sounds have labels.
[[nodiscard]] bool pairs_by_label(const std::array<Model, 2>& models);

/// By label if both sounds have labels, else by harmonic number, and what is left by nearness. It
/// takes the partials out of the models.
[[nodiscard]] std::vector<Pair> pair_partials(std::array<Model, 2>& models,
                                              const std::optional<Voice>& fundamental);

}  // namespace partita::edit
