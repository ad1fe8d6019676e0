// A difference between two models, in words and as JSON.
#pragma once

#include <string>

#include <partita/diff.hpp>

#include "tools/common/report.hpp"

namespace partita::tools {

/// Such as "B is A stretched by 1.50 and raised 3.0 semitones".
[[nodiscard]] std::string describe(const diff::GlobalChange& change);

/// "0.100-0.250 s, 440.0 Hz, -20.0 dB"
[[nodiscard]] std::string place_of(const Component& place);

/// "2 changed, 1 removed"
[[nodiscard]] std::string counts_of(std::size_t changed, std::size_t added, std::size_t removed);

/// The strongest changes of each layer, in at most `lines` lines, which is at least 1.
void print_layers(const diff::Difference& difference, const diff::Tolerances& tolerances,
                  std::size_t lines);

[[nodiscard]] Json as_json(const diff::Difference& difference);

}  // namespace partita::tools
