// Counts each thread's calls of `new`. One source file of an executable may include it.
#pragma once

#include <cstdlib>
#include <new>

namespace partita::test {
inline thread_local std::size_t allocations = 0;
}  // namespace partita::test

// Out of line, or the compiler sees `free` meet a pointer from `new`.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
  ++partita::test::allocations;
  return std::malloc(size + 1);
}
[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* memory = operator new(size, std::nothrow)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
