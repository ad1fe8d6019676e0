#include "formats/io/memory.hpp"

#include <fmt/format.h>

#include <partita/error.hpp>

#include "platform/platform.hpp"

namespace partita::formats {

void require_memory(std::uint64_t bytes, std::string_view what) {
  const std::uint64_t limit = platform::memory_limit();
  if (bytes <= limit / 2) return;
  throw Error(
      fmt::format("{} must be held whole here, which takes {} MB or more, past the limit of "
                  "{} MB of memory; work on a part of it",
                  what, 2 * bytes / 1'000'000, limit / 1'000'000));
}

}  // namespace partita::formats
