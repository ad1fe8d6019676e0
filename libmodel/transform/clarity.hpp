// The SNR of a model's partials against its residual.
#pragma once

#include <partita/model_source.hpp>

#include "libmodel/model/knot_path.hpp"

namespace partita::transform {

/// Means over the life of one partial.
struct Clarity {
  double passage_db = 0;  ///< all partials over the whole residual, within half a second
  double own_db = 0;      ///< this partial over the residual beside it
  double crowded = 0;     ///< the share of the time with a partial of like strength close by
};

/// Calls `take` with the row of each partial outside the residual, and returns the rows that
/// continue others, in order of time. The model must have a residual that has not been warped.
std::vector<Continuation> measure_clarity(
    const ModelSource& model, const std::function<void(std::size_t, const Clarity&)>& take,
    const Progress& progress);

}  // namespace partita::transform
