// The HDF5 model file.
#pragma once

#include <string_view>

#include <partita/model_source.hpp>

#include <partita/io.hpp>

namespace partita::formats {

[[nodiscard]] bool is_hdf5(std::string_view head);

[[nodiscard]] Model read_hdf5(const InputFile& file);

/// Only the errors of the source's functions name the file.
[[nodiscard]] ModelSource open_hdf5(const InputFile& file);

/// What the columns of one group take up in a file that `read_hdf5` accepts.
[[nodiscard]] std::uint64_t group_bytes(const InputFile& file, const std::string& group);

/// Validates the model and commits the file. Equal models give equal bytes.
void write_hdf5(OutputFile& file, const ModelProducer& produce);
/// Writes the model to a file without a name, and opens that.
[[nodiscard]] ModelSource spool_hdf5(const ModelProducer& produce);

}  // namespace partita::formats
