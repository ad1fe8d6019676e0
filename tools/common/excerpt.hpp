// The part of a sound that --time asks for.
#pragma once

#include "tools/common/command.hpp"

namespace partita::tools {

struct SampleRange {
  std::size_t first = 0, count = 0;
};

/// All `length` samples without the option. Throws `UsageError` if it takes in none of them.
[[nodiscard]] SampleRange chosen_samples(const Arguments& arguments, int rate, std::size_t length);

}  // namespace partita::tools
