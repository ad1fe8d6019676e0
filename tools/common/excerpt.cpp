#include "tools/common/excerpt.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tools/common/selection.hpp"

namespace partita::tools {

SampleRange chosen_samples(const Arguments& arguments, int rate, std::size_t length) {
  if (!arguments.has("time")) return {0, length};
  const edit::Range time = chosen_range(arguments, "time");
  const double seconds = static_cast<double>(length) / rate;
  const auto sample = [&](double at) -> std::size_t {
    return std::llround(std::clamp(at, 0.0, seconds) * rate);
  };
  if (sample(time.low) == sample(time.high))
    throw UsageError(fmt::format("--time lies outside the sound, which lasts {:g} s", seconds));
  return {sample(time.low), sample(time.high) - sample(time.low)};
}

}  // namespace partita::tools
