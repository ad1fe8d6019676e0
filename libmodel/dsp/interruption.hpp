// Where work meets its caller's `Interruption`.
#pragma once

#include <functional>

namespace partita::dsp {

/// That of the work which this thread is doing, or null. `parallel_for` hands it on.
[[nodiscard]] const std::function<void()>*& interruption();

/// Throws if the caller wants the work to stop. `parallel_for` does this before each index.
inline void checkpoint() {
  if (const auto* check = interruption()) (*check)();
}

}  // namespace partita::dsp
