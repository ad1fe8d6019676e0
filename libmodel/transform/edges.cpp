#include "libmodel/transform/edges.hpp"

#include <algorithm>
#include <bit>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::transform {
namespace {

constexpr double kEdgeSeconds = 0.02;      // over which the tone beside an edge is found
constexpr float kSettlingSeconds = 0.008;  // a Hann window this long spreads a tone by 250 Hz

Audio rendered(const Rows& model, const synthesis::Renderer& render, std::int64_t first,
               std::size_t count) {
  Audio audio(model.rate, model.channels, count);
  render(audio, first);
  return audio;
}

/// An atom there only shifts that tone's phase. At any other frequency it would add to the peak.
float strongest_hz(std::span<const float> samples, int rate) {
  const std::size_t size = 4 * std::bit_ceil(samples.size());
  dsp::Framer framer(dsp::hann(samples.size()), size);
  const auto bins = framer.spectrum_around(samples, std::ssize(samples) / 2).first(size / 2);
  const auto peak =
      std::ranges::max_element(bins, {}, [](dsp::Complex z) { return dsp::power(z); });
  return static_cast<float>(peak - bins.begin()) * rate / size;
}

}  // namespace

Atoms keep_edges_at_rest(const Rows& source, const Rows& warped, bool start, bool end) {
  const auto count = static_cast<std::size_t>(kEdgeSeconds * source.rate);
  if (!(start || end) || source.atoms.empty() || std::min(source.length, warped.length) < count)
    return {};
  const auto render_source = synthesis::renderer_of(source, {});
  const auto render_warped = synthesis::renderer_of(warped, {});
  Atoms added;
  for (const bool at_end : {false, true}) {
    if (!(at_end ? end : start)) continue;
    const Audio before = rendered(source, render_source, at_end ? source.length - count : 0, count);
    const Audio after = rendered(warped, render_warped, at_end ? warped.length - count : 0, count);
    const double time = at_end ? (warped.length - 1.0) / warped.rate : 0;
    const std::size_t edge = at_end ? count - 1 : 0;
    for (std::size_t c = 0; c < source.channels; ++c) {
      const float was = std::abs(before[c][edge]);
      const float step = after[c][edge];
      if (!(std::abs(step) > 2 * was)) continue;
      const std::vector<float> zeros(source.channels);
      Atoms atom{{time}, {kSettlingSeconds}, {strongest_hz(after[c], warped.rate)}, zeros, zeros};
      atom.amplitude[c] = std::abs(step) - was;
      atom.phase[c] = step > 0 ? dsp::kPi : 0;
      added.append(atom, 0, 1);
    }
  }
  return added;
}

}  // namespace partita::transform
