// Metadata as a JSON object, with the names of the model file's attributes and columns.
#pragma once

#include <string>
#include <string_view>

#include <partita/metadata.hpp>

namespace partita::formats {

/// What is absent or empty is left out.
[[nodiscard]] std::string metadata_json(const Metadata& metadata);

/// Throws `Error` for text that `metadata_json` cannot have written.
[[nodiscard]] Metadata parse_metadata(std::string_view json);

}  // namespace partita::formats
