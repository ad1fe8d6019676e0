// LV2's table of C functions, for a class that has the same as members.
#pragma once

#include <lv2/core/lv2.h>

#include <cmath>
#include <cstdint>
#include <exception>

namespace partita::lv2 {

/// The plugin is the only one of its file. If its constructor throws, the host gets no instance.
template <class Plugin>
const LV2_Descriptor* descriptor_of(std::uint32_t index) {
  static constexpr LV2_Descriptor kDescriptor{
      Plugin::kUri,
      [](const LV2_Descriptor*, double rate, const char*,
         const LV2_Feature* const* features) -> LV2_Handle {
        try {
          return new Plugin(static_cast<int>(std::lround(rate)), features);
        } catch (const std::exception&) {
          return nullptr;
        }
      },
      [](LV2_Handle self, std::uint32_t port, void* data) {
        static_cast<Plugin*>(self)->ports.at(port) = data;
      },
      [](LV2_Handle self) { static_cast<Plugin*>(self)->activate(); },
      [](LV2_Handle self, std::uint32_t count) { static_cast<Plugin*>(self)->run(count); },
      nullptr,
      [](LV2_Handle self) { delete static_cast<Plugin*>(self); },
      Plugin::extension_data};
  return index == 0 ? &kDescriptor : nullptr;
}

}  // namespace partita::lv2
