// An HDF5 file on an open descriptor.
#pragma once

#include <functional>

#include "formats/hdf5/handle.hpp"
#include "formats/io/descriptor.hpp"

namespace partita::formats::hdf5 {

// HDF5's own drivers need a path, or else a copy of the whole file in memory, and cannot close a
// file after a failed write. Ours takes neither, so files and pipes share one code path.

/// Calls `read` with the root of the file.
void open_file(const Descriptor& file, const std::function<void(hid_t root)>& read);

/// Calls `fill` with the root of a new file that has checksums and no time stamps.
void create_file(const Descriptor& file, const std::function<void(hid_t root)>& fill);

}  // namespace partita::formats::hdf5
