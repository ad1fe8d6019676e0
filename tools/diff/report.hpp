// A difference between two models, in words and as JSON.
#pragma once

#include <string>

#include <partita/diff.hpp>

#include "tools/common/report.hpp"

namespace partita::tools {

/// Such as "B is A stretched by 1.50 and raised 3.0 semitones".
[[nodiscard]] std::string describe(const diff::GlobalChange& change);

/// Prints up to `limit` changes of each layer, the strongest first.
void print_text(const diff::Difference& difference, const diff::Tolerances& tolerances,
                std::size_t limit);

[[nodiscard]] Json as_json(const diff::Difference& difference);

}  // namespace partita::tools
