#include "libmodel/vocoder/engine/source.hpp"

#include <algorithm>

#include "libmodel/dsp/continuation.hpp"

namespace partita::vocoder {
namespace {

constexpr double kReachSeconds = 0.2;  // the longest window that a parameter allows

}  // namespace

Source::Source(const Audio& audio)
    : audio_(&audio), reach_(to_samples(kReachSeconds, audio.rate()) + 64) {
  const Audio before = dsp::continuation(audio, reach_, dsp::Direction::kBackward);
  const Audio after = dsp::continuation(audio, reach_, dsp::Direction::kForward);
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
