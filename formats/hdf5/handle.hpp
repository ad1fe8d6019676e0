// Ownership and errors for HDF5's C interface.
#pragma once

#include <hdf5.h>

#include <cstdint>
#include <mutex>
#include <type_traits>
#include <utility>

namespace partita::formats::hdf5 {

/// Throws an `Error` with the deepest cause on HDF5's error stack.
[[noreturn]] void throw_last_error();

/// Passes on the result of an HDF5 call, unless it reports a failure.
template <class Result>
Result checked(Result result) {
  if (result < 0) throw_last_error();
  return result;
}

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  operator hid_t() const { return id_; }
  /// Closes now, to hear of a failure.
  void close() { checked(H5Idec_ref(std::exchange(id_, H5I_INVALID_HID))); }

 private:
  hid_t id_;
};

/// Hold one around all use of HDF5, which may be built without locks. While it lives, HDF5 prints
/// no errors and loads no filter plugins; a host program's own choices return afterwards.
class LibraryLock {
 public:
  LibraryLock();
  ~LibraryLock();

 private:
  std::unique_lock<std::mutex> lock_;
  H5E_auto2_t printer_ = nullptr;
  void* printer_data_ = nullptr;
  unsigned plugins_ = 0;
};

template <class T>
hid_t native_type() {
  if constexpr (std::is_same_v<T, float>) return H5T_NATIVE_FLOAT;
  if constexpr (std::is_same_v<T, double>) return H5T_NATIVE_DOUBLE;
  if constexpr (std::is_same_v<T, std::uint8_t>) return H5T_NATIVE_UINT8;
  if constexpr (std::is_same_v<T, std::int32_t>) return H5T_NATIVE_INT32;
  if constexpr (std::is_same_v<T, std::int64_t>) return H5T_NATIVE_INT64;
  if constexpr (std::is_same_v<T, std::uint64_t>) return H5T_NATIVE_UINT64;
}

}  // namespace partita::formats::hdf5
