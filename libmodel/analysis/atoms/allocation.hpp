// Divides a number of atoms over time.
#pragma once

#include <vector>

#include "libmodel/hearing/masking_model.hpp"

namespace partita::atoms {

/// Reverse water-filling on the masking model's error: roughly the atoms that each part of the
/// sound would get, if the search stopped at the same gain everywhere.
class Allocation {
 public:
  /// Samples [from, to) get `count` in all.
  Allocation(const hearing::MaskingModel& masking, std::int64_t from, std::int64_t to,
             double count);

  [[nodiscard]] double between(std::int64_t from, std::int64_t to) const;

 private:
  const hearing::MaskingModel& masking_;
  std::vector<double> counts_;  ///< for each frame
};

}  // namespace partita::atoms
