// A mutex for state that the whole process shares, which the child of a fork finds unlocked.
#pragma once

#include <pthread.h>

#include <mutex>
#include <utility>

namespace partita::dsp {

/// A fork waits until no thread holds one. Define it at namespace scope, and do not call a user's
/// callback under it.
class ProcessMutex : public std::mutex {
 public:
  ProcessMutex() : next_(first_) {
    if (first_ == nullptr) pthread_atfork(lock_all, unlock_all, unlock_all);
    first_ = this;
  }

 private:
  /// Threads may nest them in any order, so this never waits while it holds one.
  static void lock_all() {
    for (ProcessMutex* awaited = first_; awaited != nullptr;) {
      awaited->lock();
      ProcessMutex* busy = first_;
      while (busy != nullptr && (busy == awaited || busy->try_lock())) busy = busy->next_;
      if (busy == nullptr) return;
      for (ProcessMutex* held = first_; held != busy; held = held->next_) {
        if (held != awaited) held->unlock();
      }
      std::exchange(awaited, busy)->unlock();
    }
  }

  static void unlock_all() {
    for (ProcessMutex* held = first_; held != nullptr; held = held->next_) held->unlock();
  }

  static inline ProcessMutex* first_ = nullptr;
  ProcessMutex* next_;
};

}  // namespace partita::dsp
