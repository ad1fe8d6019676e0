#include "formats/hdf5/group_writer.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "formats/hdf5/chunk_filters.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::formats::hdf5 {
namespace {

/// Large enough to compress well, and small enough for HDF5's default cache of 1 MB.
constexpr hsize_t kChunkBytes = 1 << 18;

hsize_t divide_up(hsize_t a, hsize_t b) { return (a + b - 1) / b; }

/// Rows in a chunk. Chunks are equal, so that the last is not mostly padding.
hsize_t chunk_rows(hsize_t rows, hsize_t row_bytes) {
  return divide_up(rows, divide_up(rows * row_bytes, kChunkBytes));
}

Handle string_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, size));
  checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
}

/// Writes `bytes` as the chunks that follow `origin` along `axis`, each `rows` long.
void write_chunks(hid_t dataset, std::span<const std::byte> bytes, std::size_t element_bytes,
                  std::vector<hsize_t> origin, std::size_t axis, hsize_t rows, hsize_t row_bytes) {
  constexpr std::size_t kBatch = 32;  // chunks that are compressed at once, which bounds memory
  const std::size_t chunk_bytes = rows * row_bytes;
  const std::size_t chunks = divide_up(bytes.size(), chunk_bytes);
  for (std::size_t first = 0; first < chunks; first += kBatch) {
    std::vector<std::vector<std::uint8_t>> packed(std::min(kBatch, chunks - first));
    dsp::parallel_for(packed.size(), [&](std::size_t n) {
      const auto rest = bytes.subspan((first + n) * chunk_bytes);
      packed[n] =
          filter_chunk(rest.first(std::min(chunk_bytes, rest.size())), chunk_bytes, element_bytes);
    });
    for (const auto& chunk : packed) {
      checked(H5Dwrite_chunk(dataset, H5P_DEFAULT, 0, origin.data(), chunk.size(), chunk.data()));
      origin[axis] += rows;
    }
  }
}

}  // namespace

GroupWriter GroupWriter::group(const char* name) const {
  const Handle creation(H5Pcreate(H5P_GROUP_CREATE));
  checked(H5Pset_obj_track_times(creation, false));
  return GroupWriter(Handle(H5Gcreate2(group_, name, H5P_DEFAULT, creation, H5P_DEFAULT)));
}

void GroupWriter::attribute(hid_t owner, const char* name, hid_t type, const void* data,
                            const hsize_t* count) {
  const Handle space(count == nullptr ? H5Screate(H5S_SCALAR)
                                      : H5Screate_simple(1, count, nullptr));
  const Handle created(H5Acreate2(owner, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(created, type, data));
}

void GroupWriter::text_attribute(hid_t owner, const char* name, std::string_view value) {
  attribute(owner, name, string_type(std::max<std::size_t>(value.size(), 1)),
            std::string(value).c_str());
}

void GroupWriter::text(const char* name, std::string_view value) const {
  text_attribute(group_, name, value);
}

void GroupWriter::texts(const char* name, std::span<const std::string> values) const {
  if (values.empty()) return;
  std::size_t width = 1;
  for (const std::string& value : values) width = std::max(width, value.size());
  std::string table;
  for (const std::string& value : values) table.append(value).append(width - value.size(), '\0');
  const hsize_t count = values.size();
  attribute(group_, name, string_type(width), table.data(), &count);
}

Handle GroupWriter::dataset(const char* name, std::string_view unit, hid_t type,
                            std::span<const hsize_t> shape, std::span<const hsize_t> chunk) const {
  const int rank = static_cast<int>(shape.size());
  const Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  checked(H5Pset_obj_track_times(creation, false));
  if (!chunk.empty()) {
    checked(H5Pset_chunk(creation, rank, chunk.data()));
    checked(H5Pset_shuffle(creation));
    checked(H5Pset_deflate(creation, 1));
    checked(H5Pset_fletcher32(creation));
  }
  const Handle space(H5Screate_simple(rank, shape.data(), nullptr));
  Handle created(H5Dcreate2(group_, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
  text_attribute(created, "unit", unit);
  return created;
}

void GroupWriter::write_column(const char* name, std::string_view unit, hid_t type,
                               std::span<const std::byte> bytes, const RowShape& row) const {
  if (bytes.empty()) return;
  const std::size_t element = H5Tget_size(type);
  const hsize_t row_bytes =
      std::accumulate(row.begin(), row.end(), hsize_t{element}, std::multiplies<>());
  std::vector<hsize_t> shape{bytes.size() / row_bytes};
  shape.insert(shape.end(), row.begin(), row.end());
  std::vector<hsize_t> chunk = shape;
  chunk[0] = chunk_rows(shape[0], row_bytes);
  write_chunks(dataset(name, unit, type, shape, chunk), bytes, element,
               std::vector<hsize_t>(shape.size()), 0, chunk[0], row_bytes);
}

void GroupWriter::channels(const char* name, std::string_view unit,
                           std::span<const std::span<const float>> rows) const {
  const hsize_t shape[] = {rows.size(), rows[0].size()};
  if (shape[1] == 0) {
    dataset(name, unit, H5T_NATIVE_FLOAT, shape, {}).close();
    return;
  }
  const hsize_t chunk[] = {1, chunk_rows(shape[1], sizeof(float))};
  const Handle matrix = dataset(name, unit, H5T_NATIVE_FLOAT, shape, chunk);
  for (hsize_t c = 0; c < rows.size(); ++c) {
    write_chunks(matrix, std::as_bytes(rows[c]), sizeof(float), {c, 0}, 1, chunk[1], sizeof(float));
  }
}

}  // namespace partita::formats::hdf5
