#include "libmodel/synthesis/partials.hpp"

#include <algorithm>

#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::synthesis {
namespace {

// Loris's bandwidth is noise about this wide on each side of the partial.
constexpr double kNoiseNodesPerSecond = 1000;

/// A repeatable value of unit variance for any node of any partial (SplitMix64).
double noise_node(std::uint64_t seed, std::uint64_t node) {
  std::uint64_t x = seed + node * 0x9E3779B97F4A7C15U;
  x = (x ^ (x >> 30U)) * 0xBF58476D1CE4E5B9U;
  x = (x ^ (x >> 27U)) * 0x94D049BB133111EBU;
  return (static_cast<double>((x ^ (x >> 31U)) >> 11U) * 0x1p-52 - 1) * std::numbers::sqrt3;
}

/// Multiplies a rendered piece by sqrt(1 - b) + sqrt(b) * noise, which keeps its energy.
void add_with_bandwidth(std::span<float> out, const dsp::Chirp& chirp, const Knots& knots,
                        std::size_t knot, std::int64_t first, double rate, std::uint64_t seed) {
  std::vector<float> plain(out.size());
  dsp::add_chirp(plain, chirp);
  const double span = knots.time[knot + 1] - knots.time[knot];
  for (std::size_t n = 0; n < out.size(); ++n) {
    const double time = (static_cast<double>(first) + static_cast<double>(n)) / rate;
    const double share = std::clamp((time - knots.time[knot]) / span, 0.0, 1.0);
    const double b = std::lerp<double>(knots.bandwidth[knot], knots.bandwidth[knot + 1], share);
    const double place = std::abs(time) * kNoiseNodesPerSecond;
    const auto node = static_cast<std::uint64_t>(place);
    // Linear interpolation keeps two thirds of the variance.
    const double noise = std::lerp(noise_node(seed, node), noise_node(seed, node + 1),
                                   place - static_cast<double>(node));
    out[n] += plain[n] * (std::sqrt(1 - b) + std::sqrt(1.5 * b) * noise);
  }
}

/// A piece's channel as it meets the first sample covered, or nothing if it cannot be heard.
std::optional<dsp::Chirp> audible(const Knots& knots, std::size_t knot, std::size_t channel,
                                  double rate, const Coverage& covered) {
  if (covered.count == 0) return std::nullopt;
  if (2 * std::max(knots.frequency[knot], knots.frequency[knot + 1]) > rate) return std::nullopt;
  dsp::Chirp chirp = piece(knots, knot, channel, rate).advanced(covered.lead);
  if (chirp.amplitude == 0 && chirp.slope == 0) return std::nullopt;
  // A piece of a few samples can be steep enough to overflow the unused lanes of a vector.
  chirp.growth = std::min(chirp.growth, 2.0);
  return chirp;
}

}  // namespace

Coverage coverage(const Knots& knots, std::size_t knot, double rate, std::int64_t first,
                  std::size_t length) {
  const double start = knots.time[knot] * rate - static_cast<double>(first);
  const double end = knots.time[knot + 1] * rate - static_cast<double>(first);
  const auto sample = [length](double place) {
    // A knot that is on a sample but for rounding must fall the same way in every block.
    return static_cast<std::size_t>(std::clamp(place + 0.9999, 0.0, static_cast<double>(length)));
  };
  const std::size_t begin = sample(start);
  return {begin, sample(end) - begin, static_cast<double>(begin) - start};
}

void add_partial(Audio& audio, const Knots& partial, float gain) {
  for (std::size_t knot = 0; knot + 1 < partial.size(); ++knot) {
    const Coverage covered = coverage(partial, knot, audio.rate(), 0, audio.length());
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      auto chirp = audible(partial, knot, c, audio.rate(), covered);
      if (!chirp) continue;
      chirp->amplitude *= gain;
      chirp->slope *= gain;
      dsp::add_chirp(audio[c].subspan(covered.first, covered.count), *chirp);
    }
  }
}

SpanIndex index_of(const Partials& partials) {
  const Knots& knots = partials.knots;
  std::vector<SpanIndex::Span> spans(partials.size(), {-1, -1});
  for (std::size_t p = 0; p < partials.size(); ++p) {
    if (partials.offsets[p] == partials.offsets[p + 1]) continue;
    spans[p] = {knots.time[partials.offsets[p]], knots.time[partials.offsets[p + 1] - 1]};
  }
  return SpanIndex(std::move(spans));
}

void add_row(Audio& block, std::int64_t first, double rate, const Rows& model, std::size_t p,
             std::size_t whole_row) {
  const Knots& knots = model.partials.knots;
  const std::size_t begin = model.partials.offsets[p];
  const std::size_t last = model.partials.offsets[p + 1];
  if (last < begin + 2) return;
  const double start = static_cast<double>(first) / rate;
  const double end = start + block.length() / rate;
  const double* times = knots.time.data();
  std::size_t knot = std::upper_bound(times + begin + 1, times + last, start) - times - 1;
  for (; knot + 1 < last && times[knot] < end; ++knot) {
    const Coverage covered = coverage(knots, knot, rate, first, block.length());
    const bool noisy =
        !knots.bandwidth.empty() && knots.bandwidth[knot] + knots.bandwidth[knot + 1] > 0;
    for (std::size_t c = 0; c < model.channels; ++c) {
      const auto chirp = audible(knots, knot, c, rate, covered);
      if (!chirp) continue;
      const auto out = block[c].subspan(covered.first, covered.count);
      if (noisy) {
        add_with_bandwidth(out, *chirp, knots, knot,
                           first + static_cast<std::int64_t>(covered.first), rate,
                           model.noise.seed + whole_row * 0xD1B54A32D192ED03U);
      } else {
        dsp::add_chirp(out, *chirp);
      }
    }
  }
}

Renderer partial_renderer(const Rows& model, std::span<const std::size_t> rows) {
  return [&model, rows, index = index_of(model.partials)](Audio& block, std::int64_t first) {
    const double start = static_cast<double>(first) / model.rate;
    for (const std::size_t p : index.overlapping(start, start + block.seconds()))
      add_row(block, first, model.rate, model, p, rows.empty() ? p : rows[p]);
  };
}

}  // namespace partita::synthesis
