#include "libmodel/analysis/segment_masking.hpp"

#include "libmodel/dsp/integers.hpp"

namespace partita::analysis {

SegmentMasking::Span SegmentMasking::span_of(const Segment& segment, std::size_t reach) {
  const std::size_t frame = size_at(segment.source.rate());
  const auto hop = static_cast<std::int64_t>(frame / kOverlap);
  // Frames that overlap the reach, and a few more, since frames are read four at a time.
  const std::size_t margin = reach + 2 * frame;
  const auto earliest = segment.first + static_cast<std::int64_t>(segment.begin - margin);
  const std::int64_t first = dsp::floor_div(earliest, hop) * hop - segment.first;
  return {first, segment.end + margin - first};
}

SegmentMasking::SegmentMasking(const Segment& segment, const Audio& source, std::size_t reach,
                               hearing::Terms terms, double whitening)
    : SegmentMasking(segment, source, span_of(segment, reach), terms, whitening) {}

SegmentMasking::SegmentMasking(const Segment& segment, const Audio& source, Span span,
                               hearing::Terms terms, double whitening)
    : MaskingModel(
          source.slice(span.first, span.length), segment.first + span.first,
          [&](std::int64_t) { return segment.level; }, whitening, terms),
      span_(span) {}

Audio SegmentMasking::aligned(const Audio& sound) const {
  return sound.slice(span_.first, span_.length);
}

}  // namespace partita::analysis
