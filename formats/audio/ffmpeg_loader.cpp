#include <dlfcn.h>

#include <filesystem>

#include "formats/audio/decoder.hpp"

namespace partita::formats {

std::unique_ptr<Decoder> open_ffmpeg(const InputFile& file, const Container& container,
                                     bool suspect) {
  static const auto open = [] {
    // The module lies beside this library, wherever that has been moved.
    Dl_info library{};
    dladdr(reinterpret_cast<void*>(&open_ffmpeg), &library);
    const auto path = std::filesystem::path(library.dli_fname).replace_filename(PARTITA_FFMPEG);
    void* module = dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
    void* entry = module == nullptr ? nullptr : dlsym(module, "partita_open_ffmpeg");
    if (entry == nullptr) {
      throw Error(std::string("it is not plain audio, and FFmpeg cannot be loaded: ") + dlerror());
    }
    return reinterpret_cast<decltype(&partita_open_ffmpeg)>(entry);
  }();
  return std::unique_ptr<Decoder>(open(file, container, suspect));
}

}  // namespace partita::formats
