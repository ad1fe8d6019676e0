// Sizes after compression, for `partita info`.
#include "formats/hdf5/driver.hpp"
#include "formats/hdf5/model_file.hpp"

#include "formats/io/access.hpp"

namespace partita::formats {
namespace {

herr_t add_column(hid_t group, const char* name, const H5L_info_t* link, void* sum) {
  if (link->type != H5L_TYPE_HARD) return 0;  // any other kind could lead out of the file
  const hid_t column = H5Dopen2(group, name, H5P_DEFAULT);
  if (column < 0) return 0;
  *static_cast<std::uint64_t*>(sum) += H5Dget_storage_size(column);
  return H5Dclose(column);
}

}  // namespace

std::uint64_t group_bytes(const InputFile& file, const std::string& group) {
  std::uint64_t sum = 0;
  hdf5::OpenFile(Access::shared(file)).use([&](hid_t root) {
    if (H5Lexists(root, group.c_str(), H5P_DEFAULT) <= 0) return;
    hdf5::checked(H5Literate_by_name(root, group.c_str(), H5_INDEX_NAME, H5_ITER_NATIVE, nullptr,
                                     add_column, &sum, H5P_DEFAULT));
  });
  return sum;
}

}  // namespace partita::formats
