// Makes pictures use the font that lies beside their library. The wheel's copy of fontconfig knows
// nothing of the machine that it runs on, which may have no fonts at all.
#include <dlfcn.h>
#include <fontconfig/fontconfig.h>

#include <filesystem>

namespace {

[[gnu::constructor]] void use_own_font() {
  Dl_info library{};
  dladdr(reinterpret_cast<void*>(&use_own_font), &library);
  const auto font = std::filesystem::absolute(library.dli_fname).replace_filename("font.ttf");
  FcConfig* config = FcConfigCreate();
  FcConfigAppFontAddFile(config, reinterpret_cast<const FcChar8*>(font.c_str()));
  FcConfigSetCurrent(config);
  FcConfigDestroy(config);
}

}  // namespace
