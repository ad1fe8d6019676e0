// Logarithms and powers that are good to 0.5 %, and vectorise.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace partita::hearing {

[[nodiscard]] inline float rough_log2(float x) {
  const auto bits = std::bit_cast<std::int32_t>(x);
  const float part = static_cast<float>(bits & 0x7fffff) * 0x1p-23F;
  return static_cast<float>(bits) * 0x1p-23F - 127 + 0.346F * part * (1 - part);
}

[[nodiscard]] inline float rough_exp2(float x) {
  const float lifted = std::min(std::max(x + 127, 1.0F), 250.0F);
  const float part = lifted - static_cast<float>(static_cast<std::int32_t>(lifted));
  return std::bit_cast<float>(
      static_cast<std::int32_t>((lifted - 0.34F * part * (1 - part)) * 0x1p23F));
}

[[nodiscard]] inline float rough_pow(float x, float exponent) {
  return rough_exp2(exponent * rough_log2(x));
}

}  // namespace partita::hearing
