// Where the encoder gets each span's material: from an analysis of sound, or from a model.
#pragma once

#include "libmodel/coding/encoder/span_coder.hpp"

namespace partita::coding {

struct Supply {
  Header header;
  Recipe recipe;
  std::function<Material(const Span& span)> material;
};

// The arguments must outlive the result.
[[nodiscard]] Supply supply_of(const AudioSource& sound, const AnalysisOptions& analysis,
                               const EncodeOptions& coding);
[[nodiscard]] Supply supply_of(const ModelSource& model, PhaseChoice phase);

}  // namespace partita::coding
