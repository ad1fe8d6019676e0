#include "libmodel/coding/encoder/span_input.hpp"

#include <algorithm>

#include "libmodel/dsp/continuation.hpp"
#include "libmodel/dsp/integers.hpp"

namespace partita::coding {

Audio SpanInput::extrapolated(Audio signal) const {
  constexpr double kSeconds = 0.08;  // about as far as the longest atom reaches from its centre
  const std::int64_t count = dsp::to_samples(kSeconds, signal.rate());
  const std::int64_t start = std::max<std::int64_t>(-first, 0);
  const Audio inside = signal.slice(start, end - first - start);
  if (start > 0)
    signal.add(dsp::continuation(inside, count, dsp::Direction::kBackward), start - count);
  if (start + inside.length() < signal.length())
    signal.add(dsp::continuation(inside, count, dsp::Direction::kForward), end - first);
  return signal;
}

void SpanInput::silence_outside(Audio& signal) const {
  for (std::size_t c = 0; c < signal.channels(); ++c) {
    std::ranges::fill(signal[c].first(std::max<std::int64_t>(-first, 0)), 0.0F);
    std::ranges::fill(signal[c].subspan(end - first), 0.0F);
  }
}

}  // namespace partita::coding
