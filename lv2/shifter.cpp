// `LiveShifter` as an LV2 plugin.
#include <array>

#include <partita/live_shifter.hpp>

#include "lv2/descriptor.hpp"

namespace partita::lv2 {
namespace {

class ShifterPlugin {
 public:
  static constexpr const char* kUri = "urn:partita:shifter";
  /// As in shifter.ttl.
  enum Port { kLeftIn, kRightIn, kLeft, kRight, kPitch, kFormant, kFormantShift, kLatency, kPorts };

  ShifterPlugin(int rate, const LV2_Feature* const*) : shifter_(rate, 2) {}

  static const void* extension_data(const char*) { return nullptr; }

  void activate() { shifter_.reset(); }

  void run(std::uint32_t count) {
    shifter_.set_shift(*port(kPitch), *port(kFormant) > 0, *port(kFormantShift));
    shifter_.process(std::array<const float*, 2>{port(kLeftIn), port(kRightIn)},
                     std::array{port(kLeft), port(kRight)}, count);
    if (port(kLatency) != nullptr) *port(kLatency) = static_cast<float>(shifter_.latency());
  }

  std::array<void*, kPorts> ports{};

 private:
  [[nodiscard]] float* port(Port index) const { return static_cast<float*>(ports[index]); }

  LiveShifter shifter_;
};

}  // namespace
}  // namespace partita::lv2

LV2_SYMBOL_EXPORT const LV2_Descriptor* lv2_descriptor(std::uint32_t index) {
  return partita::lv2::descriptor_of<partita::lv2::ShifterPlugin>(index);
}
