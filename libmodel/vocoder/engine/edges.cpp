#include "libmodel/vocoder/engine/edges.hpp"

#include <algorithm>

#include "libmodel/hearing/level.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr double kSmearSeconds = 0.03;      // half a window: how far a frame smears
constexpr double kEdgeFadeSeconds = 0.001;  // too short to blunt an attack

}  // namespace

bool starts_with_sound(const Audio& source) {
  constexpr double kFirstSeconds = 0.01, kWindowSeconds = 0.06;
  constexpr double kFaint = 0.01;  // in power: a hold would only hinder the attack that follows
  const auto power = [&](double seconds) {
    return hearing::mean_square(source, 0, to_samples(seconds, source.rate()));
  };
  return power(kFirstSeconds) > kFaint * power(kWindowSeconds);
}

Edges::Edges(std::size_t length, const Warp& warp)
    : length_(static_cast<Sample>(length)),
      start_changes_(warp.time.ratio_at(0) != 1 || warp.pitch.at(0) != 1 ||
                     warp.formant.at(0) != 1),
      end_changes_(!warp.is_identity()),
      shrinking_(std::min({1.0, warp.time.ratio_at(0), 1 / warp.pitch.at(0)})) {}

// New phases may put any of the peaks nearby on the edge. The fade brings such a peak down to twice
// the source's own step, and is over well before the source has risen, so it spares a click.
Edges::Fade Edges::fade_for(std::vector<float> inward, int rate) const {
  inward.resize(std::min<std::size_t>(to_samples(kSmearSeconds, rate), inward.size()));
  for (float& x : inward) x = std::abs(x);
  if (inward.empty()) return {};
  const float peak = std::ranges::max(inward);
  const auto risen = std::ranges::find_if(inward, [peak](float x) { return 2 * x >= peak; });
  const auto span =
      static_cast<Sample>(shrinking_ * static_cast<double>(risen - inward.begin()) / 2);
  return {peak > 0 ? std::min(2 * inward[0] / peak, 1.0F) : 0,
          std::clamp<Sample>(peak > 0 ? span : rate, 1, to_samples(kEdgeFadeSeconds, rate) + 1)};
}

void Edges::see_start(const Audio& source) {
  starts_.clear();
  for (std::size_t c = 0; c < source.channels() && start_changes_; ++c)
    starts_.push_back(fade_for({source[c].begin(), source[c].end()}, source.rate()));
}

void Edges::see_end(const Audio& source) {
  ends_.clear();
  for (std::size_t c = 0; c < source.channels() && end_changes_; ++c)
    ends_.push_back(fade_for({source[c].rbegin(), source[c].rend()}, source.rate()));
}

void Edges::fade(Chunk& block) const {
  const auto fade_toward = [&block](Sample edge, std::span<const Fade> fades) {
    for (std::size_t c = 0; c < fades.size(); ++c) {
      const auto [gain, span] = fades[c];
      for (Sample n = std::max(edge - span, block.first); n < std::min(edge + span, block.end());
           ++n) {
        block.audio[c][n - block.first] *=
            std::lerp(gain, 1.0F, smooth_step(ramp(std::abs(n - edge), 0, span)));
      }
    }
  };
  fade_toward(length_ - 1, ends_);
  fade_toward(0, starts_);
}

}  // namespace partita::vocoder
