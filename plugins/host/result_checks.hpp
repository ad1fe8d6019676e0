// Keeps an estimator's faults from reaching the rest of the analysis.
#pragma once

#include "libmodel/analysis/stages.hpp"

namespace partita::plugins {

/// The same estimator, except that a result which is NaN, out of range or ill-formed throws an
/// `Error`, and every error names the estimator and its file.
[[nodiscard]] analysis::Estimator with_result_checks(analysis::Estimator estimator);

}  // namespace partita::plugins
