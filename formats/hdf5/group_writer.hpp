// Writes attributes and compressed, checksummed columns.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "formats/hdf5/handle.hpp"

namespace partita::formats::hdf5 {

/// The sizes of a column's dimensions after the first, which counts its rows.
using RowShape = std::vector<hsize_t>;

class GroupWriter {
 public:
  explicit GroupWriter(Handle group) : group_(std::move(group)) {}

  [[nodiscard]] GroupWriter group(const char* name) const;

  template <class T>
  void number(const char* name, T value) const {
    attribute(group_, name, native_type<T>(), &value);
  }
  void text(const char* name, std::string_view value) const;
  void texts(const char* name, std::span<const std::string> values) const;

  /// Writes nothing for an empty column. For those that do not grow with the sound.
  template <class T>
  void column(const char* name, std::string_view unit, const std::vector<T>& values,
              const RowShape& row = {}) const {
    write_column(name, unit, native_type<T>(), std::as_bytes(std::span(values)), row);
  }
  /// With the filters of `filter_chunk`, unless it has no chunks.
  [[nodiscard]] Handle dataset(const char* name, std::string_view unit, hid_t type,
                               std::span<const hsize_t> shape,
                               std::span<const hsize_t> chunk) const;
  [[nodiscard]] hid_t id() const { return group_; }

 private:
  /// A scalar, unless `count` is given.
  static void attribute(hid_t owner, const char* name, hid_t type, const void* data,
                        const hsize_t* count = nullptr);
  static void text_attribute(hid_t owner, const char* name, std::string_view value);
  void write_column(const char* name, std::string_view unit, hid_t type,
                    std::span<const std::byte> bytes, const RowShape& row) const;

  Handle group_;
};

}  // namespace partita::formats::hdf5
