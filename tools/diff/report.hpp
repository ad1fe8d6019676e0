// A difference between two models, in words and as JSON.
#pragma once

#include <string>

#include <partita/diff.hpp>
#include "formats/text/json_writer.hpp"

namespace partita::tools {

/// Such as "B is A stretched by 1.50 and raised 3.0 semitones".
[[nodiscard]] std::string describe(const diff::GlobalChange& change);

/// Prints up to `limit` changes of each layer, the strongest first.
void print_text(const diff::Difference& difference, const diff::Tolerances& tolerances,
                std::size_t limit);

void write_members(formats::JsonWriter& json, const diff::Difference& difference,
                   std::size_t limit);

}  // namespace partita::tools
