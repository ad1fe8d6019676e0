#include "libmodel/vocoder/engine/edges.hpp"

#include <algorithm>

#include "libmodel/hearing/level.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr double kSmearSeconds = 0.03;  // half a window: how far a frame smears
constexpr float kAtRest = 0.01;         // of the peak within that, for the two outermost samples
constexpr float kUnharmed = 0.7;        // of the same: a fade must spare a click at the very edge
constexpr double kEdgeFadeSeconds = 0.001;  // too short to blunt an attack

std::vector<bool> at_rest(const Audio& source, bool end) {
  const auto count =
      std::min<std::size_t>(to_samples(kSmearSeconds, source.rate()), source.length());
  const auto peak = [end](std::span<const float> samples, std::size_t outermost) {
    float most = 0;
    for (const float x : end ? samples.last(outermost) : samples.first(outermost))
      most = std::max(most, std::abs(x));
    return most;
  };
  const auto faded = std::min<std::size_t>(to_samples(2 * kEdgeFadeSeconds, source.rate()), count);
  std::vector<bool> resting(source.channels());
  for (std::size_t c = 0; c < resting.size() && count > 2; ++c) {
    const float most = peak(source[c], count);
    resting[c] = peak(source[c], 2) <= kAtRest * most && peak(source[c], faded) < kUnharmed * most;
  }
  return resting;
}

}  // namespace

bool starts_with_sound(const Audio& source) {
  constexpr double kFirstSeconds = 0.01, kWindowSeconds = 0.06;
  constexpr double kFaint = 0.01;  // in power: a hold would only hinder the attack that follows
  const auto power = [&](double seconds) {
    return hearing::mean_square(source, 0, to_samples(seconds, source.rate()));
  };
  return power(kFirstSeconds) > kFaint * power(kWindowSeconds);
}

void Edges::see_start(const Audio& source) {
  if (start_changes_) starts_at_rest_ = at_rest(source, false);
}

void Edges::see_end(const Audio& source) { ends_at_rest_ = at_rest(source, true); }

void Edges::fade(Chunk& block) const {
  const Sample span = to_samples(kEdgeFadeSeconds, block.audio.rate());
  const auto fade_toward = [&](Sample edge, const std::vector<bool>& resting) {
    for (Sample n = std::max(edge - span, block.first); n < std::min(edge + span, block.end());
         ++n) {
      for (std::size_t c = 0; c < resting.size(); ++c) {
        if (resting[c])
          block.audio[c][n - block.first] *= smooth_step(ramp(std::abs(n - edge), 0, span));
      }
    }
  };
  fade_toward(length_ - 1, ends_at_rest_);
  fade_toward(0, starts_at_rest_);
}

}  // namespace partita::vocoder
