#include "formats/io/memory.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>

#include <algorithm>
#include <fstream>

#include <partita/error.hpp>

namespace partita::formats {
namespace {

/// The least of the machine's memory and swap, the container's limit and the process's own.
std::uint64_t memory_limit() {
  struct sysinfo machine {};
  sysinfo(&machine);
  std::uint64_t limit = (std::uint64_t{machine.totalram} + machine.totalswap) * machine.mem_unit;
  if (std::uint64_t bytes = 0; std::ifstream("/sys/fs/cgroup/memory.max") >> bytes)
    limit = std::min(limit, bytes);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(resource, &own) == 0)
      limit = std::min<std::uint64_t>(limit, own.rlim_cur);
  }
  return limit;
}

}  // namespace

void require_memory(std::uint64_t bytes, std::string_view what) {
  const std::uint64_t limit = memory_limit();
  if (bytes <= limit / 2) return;
  throw Error(
      fmt::format("{} must be held whole here, which takes {} MB or more, past the limit of "
                  "{} MB of memory; work on a part of it",
                  what, 2 * bytes / 1'000'000, limit / 1'000'000));
}

}  // namespace partita::formats
