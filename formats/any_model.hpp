// Reads a model from any format, going by the file's content.
#pragma once

#include <partita/model.hpp>

#include "formats/io/input_file.hpp"

namespace partita::formats {

/// Whether the file begins as one of the model formats does.
[[nodiscard]] bool holds_model(const InputFile& file);

/// The result is valid. Errors name the file.
[[nodiscard]] Model read_model(const InputFile& file);

}  // namespace partita::formats
