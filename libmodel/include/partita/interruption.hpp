// Stopping work that reports no progress.
#pragma once

#include <functional>

#pragma GCC visibility push(default)
namespace partita {

/// While it lives, work that this thread asks of partita calls `check` between its steps, from
/// several threads at once. What `check` throws ends the work, and reaches the caller.
/// A file that was being written then does not appear.
class Interruption {
 public:
  explicit Interruption(std::function<void()> check);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

 private:
  std::function<void()> check_;
  const std::function<void()>* outer_;
};

/// Calls the `check` of this thread's `Interruption`, if it has one.
void check_interruption();

}  // namespace partita
#pragma GCC visibility pop
