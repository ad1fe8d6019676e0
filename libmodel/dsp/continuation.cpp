#include "libmodel/dsp/continuation.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/linear_prediction.hpp"

namespace partita::dsp {

Audio continuation(const Audio& audio, std::size_t count, Direction direction) {
  constexpr std::size_t kOrder = 64;  // two poles for each of 32 tones
  const bool backward = direction == Direction::kBackward;
  const auto known =
      std::min<std::size_t>(audio.length(), std::llround(kEdgeSeconds * audio.rate()));
  Audio added(audio.rate(), audio.channels(), count);
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto edge = backward ? audio[c].first(known) : audio[c].last(known);
    std::vector<float> run(edge.begin(), edge.end());
    if (backward) std::reverse(run.begin(), run.end());
    const auto predictor = burg(run, std::min(kOrder, known / 3));
    run.resize(known + count);
    extrapolate(run, known, predictor);

    // Rounding can leave a predictor unstable. Silence is then the better guess.
    float peak = 0;
    for (const float x : edge) peak = std::max(peak, std::abs(x));
    const auto in_bounds = [peak](float x) { return std::abs(x) <= 2 * peak; };
    if (!std::all_of(run.begin(), run.end(), in_bounds)) continue;
    for (std::size_t n = 0; n < count; ++n) {
      const float left = std::min(2.0F * (count - n) / count, 1.0F);
      const float fade = left * left * (3 - 2 * left);
      added[c][backward ? count - 1 - n : n] = run[known + n] * fade;
    }
  }
  return added;
}

}  // namespace partita::dsp
