// Parallel loops. Only their source file includes TBB, which is slow to compile.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

namespace partita::dsp {

/// Calls `work` for each index below `count`, in any order, with denormals flushed to zero.
/// If calls throw, one of the exceptions is rethrown.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work);

/// Calls `job` `count` times, as `parallel_for` would, and as many times more as each call returns.
/// So a job can start those that have been waiting for it.
void work_off(std::size_t count, const std::function<std::size_t()>& job);

/// Calls both, in any order or at once.
inline void in_parallel(const std::function<void()>& one, const std::function<void()>& other) {
  parallel_for(2, [&](std::size_t index) { (index == 0 ? one : other)(); });
}

/// A stable sort, whose halves run at once.
template <class T, class Less = std::less<>>
void parallel_sort(std::vector<T>& values, Less less = {}) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  in_parallel([&] { std::stable_sort(values.begin(), middle, less); },
              [&] { std::stable_sort(middle, values.end(), less); });
  std::inplace_merge(values.begin(), middle, values.end(), less);
}

}  // namespace partita::dsp
