// The perceptual weight of an atom's energy, by which the pursuit chooses.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::atoms {

/// It averages the masking thresholds under the atom, not their inverses, or an atom in a quiet
/// place would be credited with leakage from a loud one. Uneven thresholds lower the weight, as the
/// atom would spill into the quiet part.
class AtomWeights {
 public:
  AtomWeights(const hearing::MaskingModel& masking, std::span<const DictionaryScale> scales)
      : masking_(masking), scales_(scales) {}

  /// A `FrameWeights`.
  void operator()(std::size_t scale, std::int64_t centre, std::span<float> weights);

 private:
  struct Row {
    std::size_t frame = 0, length = 0;
    std::vector<float> weights;
  };

  /// The weights of the atoms of one length that are centred in a masking frame.
  std::span<const float> row(std::size_t frame, std::size_t length);
  /// Averages `plane` under the atom's window, for each of the atom's bins, or of the masking
  /// model's if those are wider.
  void average(const hearing::FramePlane& plane, std::vector<float>& means);

  const hearing::MaskingModel& masking_;
  std::span<const DictionaryScale> scales_;
  std::size_t frame_ = 0, length_ = 0;
  std::vector<float> shares_, costs_, spare_;
  std::array<Row, hearing::MaskingModel::kOverlap> rows_;  ///< of the latest frames
};

}  // namespace partita::atoms
