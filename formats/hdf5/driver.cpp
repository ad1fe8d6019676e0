#include "formats/hdf5/driver.hpp"

#if __has_include(<H5FDdevelop.h>)
#include <H5FDdevelop.h>
#endif

#include <algorithm>
#include <cstring>
#include <string>

namespace partita::formats::hdf5 {
namespace {

struct Storage {
  const Descriptor& file;
  haddr_t size;
  haddr_t allocated = 0;
  std::string failure{};
};

struct OpenFile {
  H5FD_t base;
  Storage* storage;
};

Storage& storage_of(const H5FD_t* file) {
  return *reinterpret_cast<const OpenFile*>(file)->storage;
}

herr_t read_bytes(H5FD_t* file, H5FD_mem_t, hid_t, haddr_t offset, size_t count, void* data) {
  Storage& storage = storage_of(file);
  try {
    const std::size_t got = offset < storage.size ? storage.file.read_at(offset, data, count) : 0;
    std::memset(static_cast<char*>(data) + got, 0, count - got);
    return 0;
  } catch (const Error& error) {
    storage.failure = error.what();
    return -1;
  }
}

/// Keeps a failure from HDF5, to report it once the file is closed.
herr_t write_bytes(H5FD_t* file, H5FD_mem_t, hid_t, haddr_t offset, size_t count,
                   const void* data) {
  Storage& storage = storage_of(file);
  try {
    if (storage.failure.empty()) storage.file.write_at(offset, data, count);
  } catch (const Error& error) {
    storage.failure = error.what();
  }
  storage.size = std::max<haddr_t>(storage.size, offset + count);
  return 0;
}

H5FD_class_t driver_class() {
  H5FD_class_t driver{};
#ifdef H5FD_CLASS_VERSION
  driver.version = H5FD_CLASS_VERSION;
  driver.value = 511;  // the last of the numbers set aside for unregistered drivers
#endif
  driver.name = "partita";
  driver.maxaddr = haddr_t{1} << 62;
  driver.fc_degree = H5F_CLOSE_STRONG;
  driver.fapl_size = sizeof(void*);
  driver.open = [](const char*, unsigned, hid_t access, haddr_t) {
    return &(new OpenFile{{}, *static_cast<Storage* const*>(H5Pget_driver_info(access))})->base;
  };
  driver.close = [](H5FD_t* file) -> herr_t {
    delete reinterpret_cast<OpenFile*>(file);
    return 0;
  };
  driver.query = [](const H5FD_t*, unsigned long* features) -> herr_t {
    *features = H5FD_FEAT_AGGREGATE_METADATA;
    return 0;
  };
  driver.get_eoa = [](const H5FD_t* file, H5FD_mem_t) { return storage_of(file).allocated; };
  driver.set_eoa = [](H5FD_t* file, H5FD_mem_t, haddr_t end) -> herr_t {
    storage_of(file).allocated = end;
    return 0;
  };
  driver.get_eof = [](const H5FD_t* file, H5FD_mem_t) { return storage_of(file).size; };
  driver.read = read_bytes;
  driver.write = write_bytes;
  return driver;
}

/// Calls `use` with an access list that leads to `storage`.
void with_access(Storage& storage, const std::function<void(hid_t access)>& use) {
  const LibraryLock lock;
  static const H5FD_class_t kClass = driver_class();
  const Handle driver(H5FDregister(&kClass));
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Storage* const address = &storage;
  checked(H5Pset_driver(access, driver, &address));
  try {
    use(access);
  } catch (const Error&) {
    if (storage.failure.empty()) throw;
  }
  if (!storage.failure.empty()) throw Error(storage.failure);
}

}  // namespace

void open_file(const Descriptor& file, const std::function<void(hid_t root)>& read) {
  Storage storage{file, file.size()};
  with_access(storage, [&](hid_t access) { read(Handle(H5Fopen("/", H5F_ACC_RDONLY, access))); });
}

void create_file(const Descriptor& file, const std::function<void(hid_t root)>& fill) {
  Storage storage{file, 0};
  with_access(storage, [&](hid_t access) {
    checked(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
    const Handle creation(H5Pcreate(H5P_FILE_CREATE));
    checked(H5Pset_obj_track_times(creation, false));
    Handle root(H5Fcreate("/", H5F_ACC_TRUNC, creation, access));
    fill(root);
    root.close();
  });
  // A file that ends before its allocated space does counts as cut off.
  if (storage.size < storage.allocated) file.write_at(storage.allocated - 1, "", 1);
}

}  // namespace partita::formats::hdf5
