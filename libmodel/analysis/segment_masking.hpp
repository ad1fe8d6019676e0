// The masking model of a segment.
#pragma once

#include "libmodel/analysis/stages.hpp"
#include "libmodel/hearing/masking_model.hpp"

namespace partita::analysis {

/// Its frames lie on the recording's grid, whichever segment asks.
class SegmentMasking : public hearing::MaskingModel {
 public:
  /// `source` is aligned with the segment. What lies up to `reach` samples outside the own ones
  /// can be measured.
  SegmentMasking(const Segment& segment, const Audio& source, std::size_t reach,
                 hearing::Terms terms, double whitening = hearing::kWhitening);

  /// A sound of the segment, cut or padded to the masking model's span.
  [[nodiscard]] Audio aligned(const Audio& sound) const;
  /// Where the masking model's sample 0 lies in the segment.
  [[nodiscard]] std::int64_t offset() const { return span_.first; }

 private:
  struct Span {
    std::int64_t first;
    std::size_t length;
  };
  static Span span_of(const Segment& segment, std::size_t reach);
  SegmentMasking(const Segment& segment, const Audio& source, Span span, hearing::Terms terms,
                 double whitening);

  Span span_;
};

}  // namespace partita::analysis
