// Reads any run of the rows of one kind.
#pragma once

#include <map>

#include <partita/model_source.hpp>

#include "formats/hdf5/group_reader.hpp"

namespace partita::formats::hdf5 {

/// Make it, use it and destroy it under HDF5's lock.
class RowReader {
 public:
  /// Checks the shape of every column. `blank` has no rows.
  RowReader(const GroupReader& root, RowKind kind, Rows blank);

  [[nodiscard]] bool exists() const { return group_.has_value(); }
  [[nodiscard]] std::size_t count() const { return rows_; }
  /// How many rows to read at a time.
  [[nodiscard]] std::size_t block_rows() const;
  /// What its columns take in memory.
  [[nodiscard]] std::uint64_t bytes() const { return bytes_; }
  /// Rows [first, last). Their values have not been validated.
  [[nodiscard]] Rows read(std::size_t first, std::size_t last);

  class Slice;

 private:
  [[nodiscard]] const Dataset* column(const std::string& name);
  [[nodiscard]] std::size_t rows_of(const char* name);

  RowKind kind_;
  Rows blank_;
  std::optional<GroupReader> group_;
  std::map<std::string, std::optional<Dataset>> columns_;  // open, so that HDF5 keeps their chunks
  std::size_t rows_ = 0;
  std::vector<std::string> instruments_;  // of the notes
  std::uint64_t bytes_ = 0;
};

}  // namespace partita::formats::hdf5
