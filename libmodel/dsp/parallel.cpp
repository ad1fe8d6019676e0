#include "libmodel/dsp/parallel.hpp"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <utility>

#include <partita/threads.hpp>

#include "libmodel/dsp/interruption.hpp"

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace partita::dsp {
namespace {

// Decaying filters reach denormals, which are very slow on x86 and at full speed on Arm.
#if defined(__SSE2__)
class FlushDenormals {
 public:
  FlushDenormals() { _mm_setcsr(saved_ | kFlushAndTreatAsZero); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushAndTreatAsZero = 0x8040;
  unsigned saved_ = _mm_getcsr();
};
#else
struct FlushDenormals {};
#endif

/// Makes this thread answer to the caller whose work it takes on.
class OnBehalf {
 public:
  explicit OnBehalf(const std::function<void()>* check)
      : own_(std::exchange(interruption(), check)) {}
  ~OnBehalf() { interruption() = own_; }

 private:
  const std::function<void()>* own_;
};

}  // namespace

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work) {
  const auto* check = interruption();
  const auto run = [&work, check](std::size_t index) {
    const OnBehalf caller(check);
    checkpoint();
    [[maybe_unused]] const FlushDenormals flush;
    work(index);
  };
  if (can_use_threads()) {
    // Isolated, so that a caller who holds a lock takes on no outer task that waits for it.
    return tbb::this_task_arena::isolate([&] { tbb::parallel_for(std::size_t{0}, count, run); });
  }
  for (std::size_t index = 0; index < count; ++index) run(index);
}

void work_off(std::size_t count, const std::function<std::size_t()>& job) {
  if (!can_use_threads()) {
    for (; count > 0; --count) parallel_for(1, [&](std::size_t) { count += job(); });
    return;
  }
  tbb::task_group group;
  const auto* check = interruption();
  const std::function<void(std::size_t)> start = [&](std::size_t more) {
    for (; more > 0; --more) {
      group.run([&] {
        const OnBehalf caller(check);
        checkpoint();
        [[maybe_unused]] const FlushDenormals flush;
        // Isolated, so that a job which waits for its own parallel loop takes on no other job.
        start(tbb::this_task_arena::isolate(job));
      });
    }
  };
  group.run_and_wait([&] { start(count); });
}

}  // namespace partita::dsp
