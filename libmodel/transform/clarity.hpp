// How completely the partials of a model explain its sound, going by its residual.
#pragma once

#include <partita/model.hpp>

namespace partita::transform {

/// Means over the life of one partial.
struct Clarity {
  double passage_db = 0;  ///< all partials over the whole residual, with weak bands made to count
  double own_db = 0;      ///< this partial over the residual beside it
  double crowded = 0;     ///< the share of the time with a partial of like strength close by
};

/// One for each partial. The model must have a residual that has not been warped.
[[nodiscard]] std::vector<Clarity> measure_clarity(const Model& model);

}  // namespace partita::transform
