// Columns that grow with the sound wait in a temporary file, as the chunks that HDF5 will store.
#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <memory>

#include <partita/partials.hpp>

#include "formats/hdf5/group_writer.hpp"
#include "formats/io/descriptor.hpp"

namespace partita::formats::hdf5 {

/// Compresses chunks, a few megabytes at a time and on every core.
class ChunkSpool {
 public:
  /// A chunk of `chunk_bytes` that begins with `values`. Returns its number.
  std::size_t add(std::vector<std::byte> values, std::size_t chunk_bytes,
                  std::size_t element_bytes);
  void flush();
  /// After `flush`.
  [[nodiscard]] std::vector<char> stored(std::size_t number) const;

 private:
  struct Waiting {
    std::vector<std::byte> values;
    std::size_t chunk_bytes, element_bytes;
  };

  Descriptor file_ = Descriptor::scratch();
  std::vector<std::uint64_t> offsets_{0};
  std::vector<Waiting> waiting_;
};

class ColumnSpool {
 public:
  /// A row has `width` values.
  ColumnSpool(ChunkSpool& spool, std::size_t element_bytes, std::size_t width);

  [[nodiscard]] std::size_t rows() const { return bytes_ / row_bytes_; }
  [[nodiscard]] std::size_t chunk_rows() const { return std::min(rows(), full_chunk_rows_); }
  void append(std::span<const std::byte> values);
  /// Adds rows that have `byte` throughout, until there are `rows`.
  void fill_to(std::size_t rows, std::byte byte);
  void finish();
  /// Writes the chunks that follow `origin` along `axis`, once the spool has been flushed.
  void write(hid_t dataset, std::vector<hsize_t> origin, std::size_t axis) const;

 private:
  ChunkSpool& spool_;
  std::size_t element_bytes_, row_bytes_, full_chunk_rows_;
  std::uint64_t bytes_ = 0;
  std::vector<std::byte> tail_;
  std::vector<std::size_t> chunks_;
};

/// Columns of equal length. One that only some rows have is 0 in the others, or `kNone` for an
/// index.
class RowWriter {
 public:
  explicit RowWriter(ChunkSpool& spool) : spool_(spool) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  /// The columns that follow are those of `count` more rows.
  void begin(std::size_t count) { before_ = std::exchange(size_, size_ + count); }

  template <class T>
  void column(const char* name, std::string_view unit, const std::vector<T>& values,
              const RowShape& row = {}) {
    static_assert(kNone == -1);
    const std::byte absent{std::is_same_v<T, std::int32_t> ? 0xFF : 0};
    append({name, unit, native_type<T>, sizeof(T), row, absent}, std::as_bytes(std::span(values)));
  }
  /// Takes the offsets of these rows, from 0, and returns the writer of their points.
  RowWriter& points(const std::vector<std::uint64_t>& offsets, const char* name = "offsets",
                    const char* counted_by = nullptr);

  void drop(std::string_view name);
  void finish();
  /// Once the spool has been flushed.
  void write(const GroupWriter& group) const;

 private:
  struct Layout {
    std::string_view name, unit;
    hid_t (*type)();  // HDF5 may be called only under its lock
    std::size_t element_bytes;
    RowShape row;
    std::byte absent;
  };
  struct Column {
    Layout layout;
    ColumnSpool values;
    bool dropped = false;
  };

  void append(const Layout& layout, std::span<const std::byte> values);

  ChunkSpool& spool_;
  std::size_t before_ = 0, size_ = 0;
  std::deque<Column> columns_;
  struct Points {
    std::unique_ptr<RowWriter> offsets, points;
  };
  std::map<std::string_view, Points> points_;  // by the name of their offsets
};

}  // namespace partita::formats::hdf5
