#include "formats/hdf5/group_writer.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "formats/hdf5/chunk_filters.hpp"

namespace partita::formats::hdf5 {
namespace {

Handle string_type(std::size_t size) {
  Handle type(H5Tcopy(H5T_C_S1));
  checked(H5Tset_size(type, size));
  checked(H5Tset_strpad(type, H5T_STR_NULLPAD));
  checked(H5Tset_cset(type, H5T_CSET_UTF8));
  return type;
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
  chunk[0] = std::clamp<hsize_t>(kChunkBytes / row_bytes, 1, shape[0]);
  const Handle column = dataset(name, unit, type, shape, chunk);
  checked(H5Dwrite(column, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, bytes.data()));
}

}  // namespace partita::formats::hdf5
