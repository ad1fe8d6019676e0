#include <gtest/gtest.h>

#include <atomic>

#include <partita/interruption.hpp>

#include "libmodel/dsp/parallel.hpp"

namespace partita {
namespace {

TEST(Interruption, EndsNestedLoopsWhileItLives) {
  std::atomic<int> steps = 0;
  const auto work = [&] {
    dsp::parallel_for(100,
                      [&](std::size_t) { dsp::parallel_for(100, [&](std::size_t) { ++steps; }); });
  };
  {
    const Interruption interruption([&] {
      if (steps > 10) throw std::range_error("enough");
    });
    EXPECT_THROW(work(), std::range_error);
    EXPECT_LT(steps, 1000);
  }
  steps = 0;
  work();
  EXPECT_EQ(steps, 100 * 100);
}

}  // namespace
}  // namespace partita
