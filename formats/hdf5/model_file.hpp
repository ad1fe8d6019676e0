// The HDF5 model file.
#pragma once

#include <string_view>

#include <partita/model.hpp>

#include "formats/io/input_file.hpp"
#include "formats/io/output_file.hpp"

namespace partita::formats {

[[nodiscard]] bool is_hdf5(std::string_view head);

/// Does not validate. Tools call `read_model`, which does.
[[nodiscard]] Model read_hdf5(const InputFile& file);

/// What the columns of one group take up in a file that `read_hdf5` accepts.
[[nodiscard]] std::uint64_t stored_bytes(const InputFile& file, const std::string& group);

/// Validates the model, writes it and commits the file. Equal models give equal bytes.
void write_hdf5(OutputFile& file, const Model& model);

}  // namespace partita::formats
