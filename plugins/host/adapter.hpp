// From a plugin's C description of an estimator to the registry's.
#pragma once

#include <partita/plugin.h>

#include "libmodel/analysis/stages.hpp"

namespace partita::plugins {

/// Throws `Error` if the description is unsound. The estimator's results are checked.
[[nodiscard]] analysis::Estimator adapt(const partita_estimator& description,
                                        const std::string& file);

}  // namespace partita::plugins
