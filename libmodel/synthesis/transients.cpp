// Renders the transients layer.
#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/oscillator.hpp"
#include "libmodel/model/meixner.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/synthesis/span_index.hpp"

namespace partita::synthesis {
namespace {

void add_transient(Audio& block, std::int64_t first, const Transient& transient) {
  const int rate = block.rate();
  const double place = transient.time * rate - static_cast<double>(first);
  const double start = std::round(place);  // the envelope lies on the samples; the phase need not
  const auto within = [&block](double sample) {
    return static_cast<std::size_t>(std::clamp(sample, 0.0, static_cast<double>(block.length())));
  };
  const std::size_t begin = within(start);
  const std::size_t end =
      within(start + std::ceil(meixner_seconds(transient.attack, transient.decay) * rate));
  if (begin == end) return;
  const std::vector<float> envelope =
      meixner(transient.attack, transient.decay, rate,
              static_cast<std::size_t>(static_cast<double>(begin) - start), end - begin);
  for (std::size_t c = 0; c < block.channels(); ++c) {
    std::vector<float> carrier(envelope.size());
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      if (2 * transient.frequency[s] > rate) continue;
      const std::size_t at = s * block.channels() + c;
      const dsp::Chirp sinusoid{.p0 = transient.phase[at] / dsp::kTau,
                                .p1 = static_cast<double>(transient.frequency[s]) / rate,
                                .amplitude = transient.amplitude[at]};
      dsp::add_chirp(carrier, sinusoid.advanced(static_cast<double>(begin) - place));
    }
    const auto out = block[c].subspan(begin);
    for (std::size_t n = 0; n < carrier.size(); ++n) out[n] += envelope[n] * carrier[n];
  }
}

}  // namespace

Renderer transient_renderer(const Rows& model) {
  std::vector<SpanIndex::Span> spans;
  spans.reserve(model.transients.size());
  const double sample = 1.0 / model.rate;
  for (const Transient& t : model.transients) {
    spans.push_back({t.time - sample, t.time + meixner_seconds(t.attack, t.decay) + 2 * sample});
  }
  return [&model, index = SpanIndex(std::move(spans))](Audio& block, std::int64_t first) {
    const double start = static_cast<double>(first) / model.rate;
    for (const std::size_t t : index.overlapping(start, start + block.seconds())) {
      add_transient(block, first, model.transients[t]);
    }
  };
}

}  // namespace partita::synthesis
