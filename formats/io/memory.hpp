// Refuses at once what could never be held in memory.
#pragma once

#include <cstdint>
#include <string_view>

namespace partita::formats {

/// Throws an `Error` that names `what` unless this process may hold `bytes` twice over: whatever
/// takes a model or a sound whole also makes another of it.
void require_memory(std::uint64_t bytes, std::string_view what);

}  // namespace partita::formats
