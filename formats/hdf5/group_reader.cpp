#include "formats/hdf5/group_reader.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "formats/hdf5/chunk_filters.hpp"
#include "formats/io/descriptor.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::formats::hdf5 {
namespace {

// Deflate shrinks nothing by more than 1,032 to 1.
constexpr double kGreatestCompression = 1100;
// A column this small is believed whatever it stores, since it costs little.
constexpr double kFreeBytes = 1 << 20;

/// Whether HDF5 can turn `type` into a number. h5py writes booleans as an enumeration.
bool is_numeric(hid_t type) {
  const H5T_class_t kind = H5Tget_class(type);
  return (kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM) && H5Tget_size(type) <= 16;
}

std::vector<hsize_t> without_ones(std::vector<hsize_t> shape) {
  std::erase(shape, 1);
  return shape;
}

}  // namespace

Dataset::Dataset(Handle dataset, std::string path)
    : dataset_(std::move(dataset)), path_(std::move(path)) {
  naming(path_, [&] {
    check_storage();
    const Handle type(H5Dget_type(dataset_));
    if (!is_numeric(type)) throw Error("it does not hold plain numbers");
    const Handle space(H5Dget_space(dataset_));
    shape_.resize(checked(H5Sget_simple_extent_ndims(space)));
    if (shape_.empty()) throw Error("it must be an array");
    checked(H5Sget_simple_extent_dims(space, shape_.data(), nullptr));
    double count = 1;
    for (const hsize_t extent : shape_) count *= static_cast<double>(extent);
    if (!(count <= limits::kMaxNumbers)) {
      throw Error(
          fmt::format("its {} values are past the limit of {}", count, limits::kMaxNumbers));
    }
    size_ = static_cast<std::size_t>(count);
    hsize_t file_bytes = 0;
    checked(H5Fget_filesize(Handle(H5Iget_file_id(dataset_)), &file_bytes));
    const auto stored = static_cast<double>(std::min(H5Dget_storage_size(dataset_), file_bytes));
    if (count * static_cast<double>(H5Tget_size(type)) >
        stored * kGreatestCompression + kFreeBytes) {
      throw Error(fmt::format("it declares {} values that the file does not hold", size_));
    }
  });
}

void Dataset::check_storage() const {
  const Handle creation(H5Dget_create_plist(dataset_));
  if (checked(H5Pget_layout(creation)) == H5D_VIRTUAL ||
      checked(H5Pget_external_count(creation)) > 0) {
    throw Error("its values lie in another file, which a model may not refer to");
  }
  const int filters = checked(H5Pget_nfilters(creation));
  for (int n = 0; n < filters; ++n) {
    std::size_t no_values = 0;
    const H5Z_filter_t filter =
        checked(H5Pget_filter2(creation, n, nullptr, &no_values, nullptr, 0, nullptr, nullptr));
    if (filter != H5Z_FILTER_DEFLATE && filter != H5Z_FILTER_SHUFFLE &&
        filter != H5Z_FILTER_FLETCHER32) {
      throw Error(
          fmt::format("it uses filter {}; only gzip, shuffle and Fletcher32 are read", filter));
    }
  }
}

void Dataset::require_rows_of(const std::vector<hsize_t>& row) const {
  if (without_ones({shape_.begin() + 1, shape_.end()}) == without_ones(row)) return;
  std::string wanted = "rows";
  for (const hsize_t extent : row) wanted += fmt::format(", {}", extent);
  throw Error(fmt::format("{}: its shape must be ({})", path_, wanted));
}

void Dataset::read(hid_t type, std::span<const hsize_t> start, std::span<const hsize_t> count,
                   void* values) const {
  naming(path_, [&] {
    const Handle in_file(H5Dget_space(dataset_));
    checked(
        H5Sselect_hyperslab(in_file, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr));
    const Handle in_memory(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr));
    checked(H5Dread(dataset_, type, in_memory, in_file, H5P_DEFAULT, values));
  });
}

void Dataset::read_row(hsize_t row, hsize_t first, std::span<float> values) const {
  const std::array<hsize_t, 2> start{row, first}, count{1, values.size()};
  if (values.empty()) return;
  read(H5T_NATIVE_FLOAT, std::span(start).last(shape_.size()), std::span(count).last(shape_.size()),
       values.data());
}

std::vector<hsize_t> Dataset::chunk_shape() const {
  const Handle creation(H5Dget_create_plist(dataset_));
  if (checked(H5Pget_layout(creation)) != H5D_CHUNKED) return {};
  std::vector<hsize_t> chunk(shape_.size());
  checked(H5Pget_chunk(creation, static_cast<int>(chunk.size()), chunk.data()));
  return chunk;
}

std::uint64_t Dataset::chunk_bytes() const {
  std::uint64_t bytes = H5Tget_size(Handle(H5Dget_type(dataset_)));
  for (const hsize_t extent : chunk_shape()) bytes *= extent;
  return bytes;
}

std::optional<std::uint64_t> Dataset::digest(std::uint64_t seed) const {
  const std::vector<hsize_t> chunk = chunk_shape();
  if (chunk.empty() || !std::equal(chunk.begin() + 1, chunk.end(), shape_.begin() + 1) ||
      chunk_bytes() > kChunkBytes)
    return std::nullopt;
  seed += size_;
  std::vector<char> stored;
  for (std::vector<hsize_t> first(chunk.size()); first[0] < shape_[0]; first[0] += chunk[0]) {
    hsize_t bytes = 0;
    std::uint32_t skipped_filters = 0;
    if (H5Dget_chunk_storage_size(dataset_, first.data(), &bytes) < 0 || bytes == 0 ||
        bytes > 2 * kChunkBytes) {
      return std::nullopt;
    }
    stored.resize(bytes);
    checked(H5Dread_chunk(dataset_, H5P_DEFAULT, first.data(), &skipped_filters, stored.data()));
    seed = XXH3_64bits_withSeed(stored.data(), stored.size(), seed);
  }
  return seed;
}

std::optional<Handle> GroupReader::member(const char* name, H5I_type_t kind) const {
  if (checked(H5Lexists(group_, name, H5P_DEFAULT)) == 0) return std::nullopt;
  H5L_info_t link{};
  checked(H5Lget_info(group_, name, &link, H5P_DEFAULT));
  if (link.type != H5L_TYPE_HARD) {
    throw Error(fmt::format("{}{} is a link, which a model may not hold", path_, name));
  }
  Handle object(H5Oopen(group_, name, H5P_DEFAULT));
  if (H5Iget_type(object) != kind) {
    throw Error(
        fmt::format("{}{} must be a {}", path_, name, kind == H5I_GROUP ? "group" : "dataset"));
  }
  return object;
}

std::optional<GroupReader> GroupReader::group(const char* name) const {
  auto found = member(name, H5I_GROUP);
  if (!found) return std::nullopt;
  return GroupReader(std::move(*found), path_ + name + "/");
}

std::optional<Dataset> GroupReader::dataset(const char* name) const {
  auto found = member(name, H5I_DATASET);
  if (!found) return std::nullopt;
  return Dataset(std::move(*found), path_ + name);
}

std::vector<std::string> GroupReader::attribute_names() const {
  std::vector<std::string> names;
  const auto keep = [](hid_t, const char* name, const H5A_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  // Any other order makes HDF5 1.10 build a table, which crashes it when an entry is damaged.
  checked(H5Aiterate2(group_, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, keep, &names));
  return names;
}

bool GroupReader::read_number(const char* name, hid_t type, void* value) const {
  if (checked(H5Aexists(group_, name)) == 0) return false;
  const Handle attribute(H5Aopen(group_, name, H5P_DEFAULT));
  if (!is_numeric(Handle(H5Aget_type(attribute))) ||
      H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
    throw Error(fmt::format("the attribute {}{} must be one number", path_, name));
  }
  double exact = 0;
  checked(H5Aread(attribute, H5T_NATIVE_DOUBLE, &exact));
  const bool whole = exact >= 0 && exact == std::floor(exact);
  if (!std::isfinite(exact) || (H5Tget_class(type) == H5T_INTEGER && !whole)) {
    throw Error(fmt::format("the attribute {}{} cannot be {}", path_, name, exact));
  }
  checked(H5Aread(attribute, type, value));
  return true;
}

std::vector<std::string> GroupReader::texts(const char* name) const {
  if (checked(H5Aexists(group_, name)) == 0) return {};
  const Handle attribute(H5Aopen(group_, name, H5P_DEFAULT));
  const Handle type(H5Aget_type(attribute));
  const std::size_t count = checked(H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))));
  if (count == 0) return {};
  const std::size_t width = H5Tget_size(type);
  constexpr std::size_t kMaxBytes = 1 << 24;
  if (H5Tget_class(type) != H5T_STRING || width > kMaxBytes / count) {
    throw Error(fmt::format("the attribute {}{} must be text of at most 16 MB", path_, name));
  }
  std::vector<std::string> strings;
  if (checked(H5Tis_variable_str(type)) > 0) {
    std::vector<char*> pointers(count);
    checked(H5Aread(attribute, type, pointers.data()));
    for (char* pointer : pointers) {
      strings.emplace_back(pointer == nullptr ? "" : pointer);
      H5free_memory(pointer);
    }
    return strings;
  }
  std::string table(count * width, '\0');
  checked(H5Aread(attribute, type, table.data()));
  for (std::size_t n = 0; n < count; ++n) {
    const char* first = table.data() + n * width;
    strings.emplace_back(first, strnlen(first, width));
  }
  return strings;
}

}  // namespace partita::formats::hdf5
