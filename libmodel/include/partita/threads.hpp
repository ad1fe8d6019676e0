// How many threads partita uses.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#pragma GCC visibility push(default)
namespace partita {

/// While it lives, oneTBB uses at most this many threads in the whole process. Of several limits,
/// the lowest holds. No result depends on the number of threads.
class ThreadLimit {
 public:
  /// Throws `UsageError` for 0.
  explicit ThreadLimit(std::size_t threads);

 private:
  std::shared_ptr<void> control_;
};

/// Calls `work`, and does all that it asks of partita on the calling thread. Unlike a limit, this
/// leaves the rest of the process as it is, as a plugin must.
void on_this_thread(const std::function<void()>& work);

/// False in a process that was forked after its parent's first parallel work, or first call of
/// this. oneTBB's threads are gone there, and may have left its locks held, so partita uses one
/// thread.
[[nodiscard]] bool can_use_threads();

}  // namespace partita
#pragma GCC visibility pop
