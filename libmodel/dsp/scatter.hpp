// The middle of some values and their spread, which a few wild ones do not move.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace partita::dsp {

struct Weighted {
  double value, weight;
};

struct Scatter {
  double median, deviation;  ///< half of the weight lies within `deviation` of `median`
};

/// `values` is not empty.
[[nodiscard]] inline Scatter scatter_of(std::vector<Weighted> values) {
  const auto median = [&values] {
    std::ranges::sort(values, {}, &Weighted::value);
    double left = 0;
    for (const Weighted& each : values) left += each.weight / 2;
    auto middle = values.begin();
    while (middle + 1 != values.end() && (left -= middle->weight) > 0) ++middle;
    return middle->value;
  };
  const double centre = median();
  for (Weighted& each : values) each.value = std::abs(each.value - centre);
  return {centre, median()};
}

}  // namespace partita::dsp
