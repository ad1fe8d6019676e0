// An HDF5 file on an open descriptor.
#pragma once

#include <functional>
#include <memory>

#include "formats/hdf5/handle.hpp"
#include "formats/io/descriptor.hpp"

namespace partita::formats::hdf5 {

// HDF5's own drivers need a path, or else a copy of the whole file in memory, and cannot close a
// file after a failed write. Ours takes neither, so files and pipes share one code path.

/// A file that stays open for reading. It holds HDF5's lock only while it is in use.
class OpenFile {
 public:
  explicit OpenFile(std::shared_ptr<const Descriptor> file);
  ~OpenFile();

  /// Calls `read` with the root of the file. Handles may outlive the call, but must be closed
  /// within another.
  void use(const std::function<void(hid_t root)>& read) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Calls `fill` with the root of a new file that has checksums and no time stamps.
void create_file(const Descriptor& file, const std::function<void(hid_t root)>& fill);

}  // namespace partita::formats::hdf5
