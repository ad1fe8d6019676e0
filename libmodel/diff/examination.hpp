// The steps of a comparison, so that a summary can stop early, and reuse what they found.
#pragma once

#include <partita/diff.hpp>

#include "libmodel/diff/matching.hpp"

namespace partita::diff {

class Examination {
 public:
  /// Finds the global change and the properties. The models must outlive it.
  Examination(const Model& a, const Model& b, const Tolerances& tolerances);

  /// Whether many parts are exact copies.
  [[nodiscard]] bool shares_parts() const { return shares_parts_; }
  /// Whether it does, or the spectrograms or the waveforms of the two agree under some change.
  [[nodiscard]] bool is_linked() const { return linked_; }

  /// Fills in the layers of `difference`.
  void compare_layers();
  /// A after the global change, once the layers have been compared.
  [[nodiscard]] const Model& moved() const { return moved_ ? *moved_ : a_; }
  /// The partials of that and of B, paired where they are exact copies.
  [[nodiscard]] const Matching& partial_copies() const;

  Difference difference;

 private:
  const Model& a_;
  const Model& b_;
  Tolerances tolerances_;
  std::vector<Matching> copies_;  // for each kind of part
  bool shares_parts_ = false, linked_ = false;
  std::optional<Model> moved_;
};

}  // namespace partita::diff
