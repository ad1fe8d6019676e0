// Parallel loops. Only their source file includes TBB, which is slow to compile.
#pragma once

#include <cstddef>
#include <functional>

namespace partita::dsp {

/// Calls `work` for each index below `count`, in any order, with denormals flushed to zero.
/// If calls throw, one of the exceptions is rethrown.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work);

/// Calls both, in any order or at once.
inline void in_parallel(const std::function<void()>& one, const std::function<void()>& other) {
  parallel_for(2, [&](std::size_t index) { (index == 0 ? one : other)(); });
}

}  // namespace partita::dsp
