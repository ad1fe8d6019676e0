// Method `fast`: the working of `LiveStretcher`, led through a whole sound and its warp.
#include <algorithm>

#include <partita/limits.hpp>

#include "libmodel/dsp/continuation.hpp"
#include "libmodel/vocoder/engine/edges.hpp"
#include "libmodel/vocoder/live/stream.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita::vocoder {
namespace {

constexpr std::size_t kBlock = 1 << 15;  // samples
constexpr Sample kGlideStep = 16;        // samples at one pitch, in a slow glide
constexpr double kInaudibleStep = 3e-4;  // of the pitch: half a cent
constexpr double kEdgeSeconds = 0.1;     // predicted beyond each end, as `Source` does

class Driver {
 public:
  Driver(int rate, std::size_t channels, const Job& job, const BlockSink& sink)
      : job_(job), sink_(sink), stretcher_(rate, channels), out_(rate, channels, kBlock) {
    stretcher_.set_pitch(job.warp.pitch.at(0), job.warp.formant.at(0));
  }

  [[nodiscard]] bool done() const { return delivered_ == job_.length; }

  /// Takes the next part of the sound itself.
  void follow_warp(const Audio& block) {
    const double rate = block.rate();
    if (position_ == 0) {
      if (starts_with_sound(block)) stretcher_.mark_opening();
      edges_.see_start(block);
    }
    const Sample start = position_;
    const Sample end = start + static_cast<Sample>(block.length());
    while (position_ < end) {
      if (position_ == piece_end_) {
        piece_end_ = next_corner(rate);
        const double from = position_ / rate;
        const double to = piece_end_ / rate;
        stretcher_.set_ratio(warp_.time.anchors().size() == 2
                                 ? warp_.time.ratio_at(0)
                                 : (warp_.time.to_target(to) - warp_.time.to_target(from)) /
                                       (to - from));
        stretcher_.set_pitch(warp_.pitch.at((from + to) / 2), warp_.formant.at((from + to) / 2));
      }
      const Sample count = std::min(piece_end_, end) - position_;
      feed(block, position_ - start, count);
      position_ += count;
    }
  }

  void see_end(const Audio& recent) { edges_.see_end(recent); }

  /// Takes what lies before the sound or after it, which the vocoder leaves at ratio 1.
  void pass(const Audio& block) {
    const auto count = static_cast<double>(block.length());
    const double made =
        std::ceil(count / warp_.pitch.at(position_ / static_cast<double>(block.rate())));
    if (piece_end_ == 0) skip_ += static_cast<std::size_t>(made);
    stretcher_.set_ratio(made / count);
    feed(block, 0, block.length());
  }

 private:
  /// The end of the run of samples over which the settings can stay as they are.
  [[nodiscard]] Sample next_corner(double rate) const {
    const auto pitch_at = [&](Sample at) { return warp_.pitch.at(at / rate); };
    Sample longest = kBlock;
    if (!steady_) {
      const double step = std::abs(pitch_at(position_ + kGlideStep) / pitch_at(position_) - 1);
      longest = step < kInaudibleStep ? kGlideStep : 1;
    }
    const auto anchors = warp_.time.anchors();
    const auto next =
        std::ranges::upper_bound(anchors, (position_ + 1e-3) / rate, {}, &TimeMap::Anchor::source);
    if (next == anchors.end()) return position_ + longest;
    return std::clamp<double>(std::floor(next->source * rate + 1e-3), position_ + 1,
                              position_ + longest);
  }

  void feed(const Audio& block, std::size_t first, std::size_t count) {
    from_.resize(block.channels());
    to_.resize(block.channels());
    while (count > 0 && !done()) {
      for (std::size_t c = 0; c < block.channels(); ++c) {
        from_[c] = block[c].data() + first;
        to_[c] = out_[c].data() + filled_;
      }
      const auto [consumed, produced] = stretcher_.process(from_, count, to_, kBlock - filled_);
      first += consumed;
      count -= consumed;
      filled_ += produced;
      if (filled_ == kBlock) deliver();
    }
  }

  void deliver() {
    const std::size_t skipped = std::min(skip_, kBlock);
    const std::size_t count = std::min(kBlock - skipped, job_.length - delivered_);
    skip_ -= skipped;
    filled_ = 0;
    if (count == 0) return;
    Chunk block{out_.slice(static_cast<Sample>(skipped), count), static_cast<Sample>(delivered_)};
    edges_.fade(block);
    sink_(block.audio);
    delivered_ += count;
    if (job_.progress) job_.progress(static_cast<double>(delivered_) / job_.length);
  }

  const Job& job_;
  const BlockSink& sink_;
  Warp warp_ = with_rounded_steps(job_.warp);
  bool steady_ = warp_.pitch.is_constant() && warp_.formant.is_constant();
  live::Stream stretcher_;
  Edges edges_{job_.length, job_.warp};
  Audio out_;
  std::vector<const float*> from_;
  std::vector<float*> to_;
  std::size_t skip_ = 0, filled_ = 0, delivered_ = 0;
  Sample position_ = 0, piece_end_ = 0;
};

/// The last `count` samples of `a` followed by `b`.
Audio latest(const Audio& a, const Audio& b, std::size_t count) {
  count = std::min(count, a.length() + b.length());
  const Sample skipped = static_cast<Sample>(b.length()) - static_cast<Sample>(count);
  Audio joined = b.slice(skipped, count);
  if (a.length() > 0) joined.add(a, -skipped - static_cast<Sample>(a.length()));
  return joined;
}

}  // namespace

void stream_fast(const BlockSource& next, const Job& job, const BlockSink& sink) {
  if (job.length == 0) return;
  if (job.warp.is_identity() && job.settings.on(kBypass)) {
    for (std::size_t left = job.length; left > 0; left -= std::min(left, kBlock)) {
      sink(next(kBlock).slice(0, std::min(left, kBlock)));
      if (job.progress) job.progress(1 - static_cast<double>(left) / job.length);
    }
    return;
  }
  Audio block = next(kBlock);
  if (block.length() == 0) block = block.slice(0, 1);
  const Sample edge = to_samples(kEdgeSeconds, block.rate());
  limits::check_sound(block.rate(), block.channels(), 0);
  Driver driver(block.rate(), block.channels(), job, sink);
  driver.pass(dsp::continuation(block, edge, dsp::Direction::kBackward));
  Audio recent;
  for (;; block = next(kBlock)) {
    recent = latest(recent, block, edge);
    if (block.length() < kBlock) driver.see_end(recent);
    driver.follow_warp(block);
    if (block.length() < kBlock) break;
  }
  driver.pass(dsp::continuation(recent, edge, dsp::Direction::kForward));
  const Audio silence(block.rate(), block.channels(), edge);
  while (!driver.done()) driver.pass(silence);
}

}  // namespace partita::vocoder
