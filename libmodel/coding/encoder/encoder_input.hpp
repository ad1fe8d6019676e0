// Where the encoder gets each span's input: from an analysis of sound, or from a model.
#pragma once

#include "libmodel/coding/encoder/span_coder.hpp"

namespace partita::coding {

struct EncoderInput {
  Header header;
  CodingTools tools;
  std::function<SpanInput(const PacketSpan& span)> input;
};

// The arguments must outlive the result.
[[nodiscard]] EncoderInput encoder_input_of(const AudioSource& sound,
                                            const AnalysisOptions& analysis,
                                            const EncodeOptions& coding);
[[nodiscard]] EncoderInput encoder_input_of(const ModelSource& model, const EncodeOptions& coding);

}  // namespace partita::coding
