#include "formats/hdf5/driver.hpp"

#if __has_include(<H5FDdevelop.h>)
#include <H5FDdevelop.h>
#endif

#include <algorithm>
#include <cstring>
#include <optional>
#include <string>
#include <utility>

namespace partita::formats::hdf5 {

struct Storage {
  const Descriptor& file;
  haddr_t size;
  haddr_t allocated = 0;
  std::string failure{};
};

namespace {

struct DriverFile {
  H5FD_t base;
  Storage* storage;
};

Storage& storage_of(const H5FD_t* file) {
  return *reinterpret_cast<const DriverFile*>(file)->storage;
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
    return &(new DriverFile{{}, *static_cast<Storage* const*>(H5Pget_driver_info(access))})->base;
  };
  driver.close = [](H5FD_t* file) -> herr_t {
    delete reinterpret_cast<DriverFile*>(file);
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

/// An access list that leads to `storage`.
Handle access_to(Storage& storage) {
  static const H5FD_class_t kClass = driver_class();
  const Handle driver(H5FDregister(&kClass));
  Handle access(H5Pcreate(H5P_FILE_ACCESS));
  Storage* const address = &storage;
  checked(H5Pset_driver(access, driver, &address));
  return access;
}

/// Calls `work` under the lock. A failure of the storage takes the place of what HDF5 made of it.
void with_storage(Storage& storage, const std::function<void()>& work) {
  const LibraryLock lock;
  try {
    work();
  } catch (const Error&) {
    if (storage.failure.empty()) throw;
  }
  if (!storage.failure.empty()) throw Error(std::exchange(storage.failure, {}));
}

}  // namespace

struct OpenFile::State {
  ~State() {
    const LibraryLock lock;
    root.reset();
    access.reset();
  }

  std::shared_ptr<const Descriptor> file;
  Storage storage{*file, file->size()};
  std::optional<Handle> access{}, root{};
};

OpenFile::OpenFile(std::shared_ptr<const Descriptor> file) : state_(new State{std::move(file)}) {
  with_storage(state_->storage, [&] {
    const Handle& access = state_->access.emplace(access_to(state_->storage));
    state_->root.emplace(H5Fopen("/", H5F_ACC_RDONLY, access));
  });
}

OpenFile::~OpenFile() = default;

void OpenFile::use(const std::function<void(hid_t root)>& read) const {
  with_storage(state_->storage, [&] { read(*state_->root); });
}

void create_file(const Descriptor& file, const std::function<void(hid_t root)>& fill) {
  Storage storage{file, 0};
  with_storage(storage, [&] {
    const Handle access = access_to(storage);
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
