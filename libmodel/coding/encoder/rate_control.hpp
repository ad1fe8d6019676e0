// Meets a bitrate: a bit reservoir gives each span its bytes, and a search on lambda fills them.
#pragma once

#include "libmodel/coding/encoder/span_coder.hpp"

namespace partita::coding {

class RateControl {
 public:
  /// The packets' contents may take so many bytes.
  RateControl(const Header& header, double bytes) : bytes_(bytes), samples_(header.length) {}

  /// What the spans so far suggest for the next.
  [[nodiscard]] const Calibration& calibration() const { return calibration_; }
  /// Codes the next span, which has so many samples and has taken no step. The last one lands just
  /// under what is left, unless it is exact with less, or even empty packets take more.
  [[nodiscard]] CodedSpan code(SpanCoder& coder, double samples);

 private:
  double bytes_, samples_;  ///< that are left
  Calibration calibration_;
  double log_lambdas_ = 0, spent_ = 0;  ///< their ratio is the mean log of lambda, lately
};

}  // namespace partita::coding
