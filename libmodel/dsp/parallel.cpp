#include "libmodel/dsp/parallel.hpp"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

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

}  // namespace

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work) {
  // Isolated, so that a caller who holds a lock takes on no outer task that waits for it.
  tbb::this_task_arena::isolate([&] {
    tbb::parallel_for(std::size_t{0}, count, [&work](std::size_t index) {
      [[maybe_unused]] const FlushDenormals flush;
      work(index);
    });
  });
}

}  // namespace partita::dsp
