#include "libmodel/model/limits.hpp"

#include <fmt/format.h>

#include <partita/error.hpp>

namespace partita::limits {

void check_sound(std::int64_t rate, std::uint64_t channels, std::uint64_t length) {
  if (rate < kMinRate || rate > kMaxRate) {
    throw Error(
        fmt::format("the sample rate must be from {} to {} Hz, not {}", kMinRate, kMaxRate, rate));
  }
  if (channels < 1 || channels > kMaxChannels) {
    throw Error(fmt::format("there must be 1 to {} channels, not {}", kMaxChannels, channels));
  }
  const double seconds = static_cast<double>(length) / static_cast<double>(rate);
  if (seconds > kMaxSeconds) {
    throw Error(fmt::format("a sound of {:.1f} hours is past the limit of {} hours", seconds / 3600,
                            kMaxSeconds / 3600));
  }
}

}  // namespace partita::limits
