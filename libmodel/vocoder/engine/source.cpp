#include "libmodel/vocoder/engine/source.hpp"

#include <algorithm>

#include "libmodel/dsp/linear_prediction.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::vocoder {
namespace {

constexpr double kReachSeconds = 0.2;
constexpr double kKnownSeconds = 0.1;
constexpr std::size_t kOrder = 64;

}  // namespace

Audio continuation(const Audio& audio, std::size_t count, Direction direction) {
  const bool backward = direction == Direction::kBackward;
  const auto known = std::min<std::size_t>(audio.length(), to_samples(kKnownSeconds, audio.rate()));
  Audio added(audio.rate(), audio.channels(), count);
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto edge = backward ? audio[c].first(known) : audio[c].last(known);
    std::vector<float> run(edge.begin(), edge.end());
    if (backward) std::reverse(run.begin(), run.end());
    const auto predictor = dsp::burg(run, std::min(kOrder, known / 3));
    run.resize(known + count);
    dsp::extrapolate(run, known, predictor);

    // Rounding can leave a predictor unstable. Silence is then the better guess.
    float peak = 0;
    for (const float x : edge) peak = std::max(peak, std::abs(x));
    const auto in_bounds = [peak](float x) { return std::abs(x) <= 2 * peak; };
    if (!std::all_of(run.begin(), run.end(), in_bounds)) continue;
    for (std::size_t n = 0; n < count; ++n) {
      const float fade = smooth_step(ramp(n, count, 0.5 * count));
      added[c][backward ? count - 1 - n : n] = run[known + n] * fade;
    }
  }
  return added;
}

Source::Source(const Audio& audio)
    : audio_(&audio), reach_(to_samples(kReachSeconds, audio.rate()) + 64) {
  const Audio before = continuation(audio, reach_, Direction::kBackward);
  const Audio after = continuation(audio, reach_, Direction::kForward);
  const auto piece_from = [&](Sample first) {
    Audio piece = audio.slice(first, 3 * reach_);
    piece.add(before, -reach_ - first);
    piece.add(after, length() - first);
    return piece;
  };
  head_ = piece_from(-reach_);
  tail_ = piece_from(length() - 2 * reach_);
}

Source::Piece Source::around(Sample centre) const {
  if (centre < reach_) return {head_, -reach_};
  if (centre > length() - reach_) return {tail_, length() - 2 * reach_};
  return {*audio_, 0};
}

Timeline::Timeline(TimeMap map, const TimeMap& whole, const Source& source)
    : map_(std::move(map)),
      rate_(source.rate()),
      target_end_(std::llround(whole.to_target(source.audio().seconds()) * rate_)),
      source_end_(std::llround(map_.to_source(whole.to_target(source.audio().seconds())) * rate_)) {
}

Sample Timeline::source_at(Sample target) const {
  if (target <= 0) return target;
  if (target >= target_end_) return source_end_ + target - target_end_;
  return std::llround(map_.to_source(target / rate_) * rate_);
}

Sample Timeline::target_at(Sample source) const {
  if (source <= 0) return source;
  if (source >= source_end_) return target_end_ + source - source_end_;
  return std::llround(map_.to_target(source / rate_) * rate_);
}

double Timeline::ratio_near(Sample target, Sample reach) const {
  return 2.0 * reach / std::max<Sample>(source_at(target + reach) - source_at(target - reach), 1);
}

}  // namespace partita::vocoder
