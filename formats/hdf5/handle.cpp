#include "formats/hdf5/handle.hpp"

#include <cstdlib>
#include <string>

#include <partita/error.hpp>

#include "libmodel/dsp/process_mutex.hpp"

namespace partita::formats::hdf5 {
namespace {

dsp::ProcessMutex library_mutex;

}  // namespace

void throw_last_error() {
  // HDF5 1.10 leaks after some damage, and would complain of that when the program ends.
  [[maybe_unused]] static const int silenced =
      std::atexit([] { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); });
  std::string cause;
  const auto keep_deepest = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_deepest, &cause);
  if (cause.starts_with("truncated file")) throw Error("the model file is cut off");
  throw Error("the model file is cut off or damaged (" + cause.substr(0, cause.find(':')) + ")");
}

LibraryLock::LibraryLock() : lock_(library_mutex) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  H5PLget_loading_state(&plugins_);
  H5PLset_loading_state(0);
}

LibraryLock::~LibraryLock() {
  H5PLset_loading_state(plugins_);
  H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_);
}

}  // namespace partita::formats::hdf5
