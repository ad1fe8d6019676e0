// For work that sizes its buffers by the threads that will fill them.
#pragma once

#include <cstddef>

namespace partita::dsp {

/// The machine's, or fewer under a `ThreadLimit`.
[[nodiscard]] std::size_t thread_count();

}  // namespace partita::dsp
