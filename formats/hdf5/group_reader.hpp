// Reads attributes and columns from a file that nobody vouches for.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "formats/hdf5/handle.hpp"

namespace partita::formats::hdf5 {

/// A dataset whose numbers lie in this file, and are no more than its stored bytes can hold.
class Dataset {
 public:
  Dataset(Handle dataset, std::string path);

  [[nodiscard]] const std::vector<hsize_t>& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const { return size_; }
  /// Throws unless the dimensions after the first are `row`. Dimensions of 1 may be left out.
  void require_rows_of(const std::vector<hsize_t>& row) const;
  /// Rows [first, last).
  template <class T>
  [[nodiscard]] std::vector<T> rows(hsize_t first, hsize_t last) const {
    std::vector<hsize_t> start(shape_.size()), count = shape_;
    start[0] = first;
    count[0] = last - first;
    std::vector<T> values(size_ == 0 ? 0 : size_ / shape_[0] * count[0]);
    if (!values.empty()) read(native_type<T>(), start, count, values.data());
    return values;
  }
  /// Part of one row of a matrix, from column `first` on.
  void read_row(hsize_t row, hsize_t first, std::span<float> values) const;

  /// What must be unpacked to read one value.
  [[nodiscard]] std::uint64_t chunk_bytes() const;
  /// Of the stored bytes, continued from `seed`. Absent unless it lies in chunks as partita's do.
  [[nodiscard]] std::optional<std::uint64_t> digest(std::uint64_t seed) const;

 private:
  void check_storage() const;
  void read(hid_t type, std::span<const hsize_t> start, std::span<const hsize_t> count,
            void* values) const;
  [[nodiscard]] std::vector<hsize_t> chunk_shape() const;

  Handle dataset_;
  std::string path_;
  std::vector<hsize_t> shape_;
  std::size_t size_ = 1;
};

class GroupReader {
 public:
  /// `path` is for messages: empty, or with a final slash.
  GroupReader(Handle group, std::string path) : group_(std::move(group)), path_(std::move(path)) {}

  [[nodiscard]] std::optional<GroupReader> group(const char* name) const;
  [[nodiscard]] std::optional<Dataset> dataset(const char* name) const;

  [[nodiscard]] std::vector<std::string> attribute_names() const;
  /// An attribute that holds one number. An integer type takes only whole numbers.
  template <class T>
  [[nodiscard]] std::optional<T> number(const char* name) const {
    T value{};
    return read_number(name, native_type<T>(), &value) ? std::optional(value) : std::nullopt;
  }
  /// An attribute's strings, of fixed or variable length. None if it is absent.
  [[nodiscard]] std::vector<std::string> texts(const char* name) const;

  /// An absent column is empty.
  template <class T>
  void column(const char* name, const char* /*unit*/, std::vector<T>& values,
              const std::vector<hsize_t>& row = {}) const {
    const std::optional<Dataset> found = dataset(name);
    if (!found || found->size() == 0) return;
    found->require_rows_of(row);
    values = found->rows<T>(0, found->shape()[0]);
  }

 private:
  [[nodiscard]] std::optional<Handle> member(const char* name, H5I_type_t kind) const;
  bool read_number(const char* name, hid_t type, void* value) const;

  Handle group_;
  std::string path_;
};

}  // namespace partita::formats::hdf5
