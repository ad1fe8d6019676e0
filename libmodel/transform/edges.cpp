#include "libmodel/transform/edges.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::transform {
namespace {

constexpr double kEdgeSeconds = 0.02;      // over which the level beside an edge is measured
constexpr double kRestShare = 0.1;         // of that level: a smaller step is masked by the sound
constexpr float kSettlingSeconds = 0.008;  // a Hann window this long has nothing above 250 Hz

Audio rendered(const Model& model, const synthesis::Renderer& render, std::int64_t first,
               std::size_t count) {
  Audio audio(model.rate, model.channels, count);
  render(audio, first);
  return audio;
}

}  // namespace

Atoms keep_edges_at_rest(const Model& source, const Model& warped, bool start, bool end) {
  const auto count = static_cast<std::size_t>(kEdgeSeconds * source.rate);
  if (!(start || end) || source.atoms.empty() || std::min(source.length, warped.length) < count)
    return {};
  const auto render_source = synthesis::renderer_of(source, {});
  const auto render_warped = synthesis::renderer_of(warped, {});
  Atoms added;
  for (const bool at_end : {false, true}) {
    if (!(at_end ? end : start)) continue;
    const Audio before = rendered(source, render_source, at_end ? source.length - count : 0, count);
    const std::size_t edge = at_end ? warped.length - 1 : 0;
    const Audio after = rendered(warped, render_warped, edge, 1);
    const double rest = kRestShare * std::sqrt(hearing::mean_square(before, 0, count));
    Atoms atom{{1.0 * edge / warped.rate}, {kSettlingSeconds}, {0}, {}, {}};
    for (std::size_t c = 0; c < source.channels; ++c) {
      const float was = std::abs(at_end ? before[c].back() : before[c].front());
      const float step = was < rest && std::abs(after[c][0]) > 2 * was ? after[c][0] : 0;
      atom.amplitude.push_back(std::abs(step));
      atom.phase.push_back(step > 0 ? dsp::kPi : 0);
    }
    if (std::ranges::max(atom.amplitude) > 0) added.append(atom, 0, 1);
  }
  return added;
}

}  // namespace partita::transform
