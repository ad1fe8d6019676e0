// Method `fast`: runs the live stretcher over a whole sound and its warp.
#include <algorithm>
#include <array>
#include <utility>

#include <partita/limits.hpp>

#include "libmodel/dsp/continuation.hpp"
#include "libmodel/dsp/pipeline.hpp"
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

/// The last `count` samples of `a` followed by `b`.
Audio latest(const Audio& a, const Audio& b, std::size_t count) {
  count = std::min(count, a.length() + b.length());
  const Sample skipped = static_cast<Sample>(b.length()) - static_cast<Sample>(count);
  Audio joined = b.slice(skipped, count);
  if (a.length() > 0) joined.add(a, -skipped - static_cast<Sample>(a.length()));
  return joined;
}

/// It is shorter at the end of the sound.
Audio block_at(const AudioSource& source, std::size_t first) {
  first = std::min(first, source.length);
  return source.slice(static_cast<Sample>(first), std::min(kBlock, source.length - first));
}

class Driver {
 public:
  Driver(const AudioSource& source, Audio opening, const Job& job)
      : source_(source),
        rate_(opening.rate()),
        edge_(to_samples(dsp::kEdgeSeconds, rate_)),
        warp_(with_rounded_steps(job.warp)),
        stretcher_(rate_, opening.channels()),
        edges_(job.length, job.warp),
        from_(opening.channels()),
        to_(opening.channels()) {
    stretcher_.set_pitch(job.warp.pitch.at(0), job.warp.formant.at(0));
    const std::size_t lead = pass(dsp::continuation(opening, edge_, dsp::Direction::kBackward));
    opening_ = std::move(opening);
    (void)produce(lead);
  }

  [[nodiscard]] Audio render(std::size_t count) {
    Chunk block{produce(count), delivered_};
    delivered_ = block.end();
    edges_.fade(block);
    return std::move(block.audio);
  }

 private:
  [[nodiscard]] Audio produce(std::size_t count) {
    Audio out(rate_, from_.size(), count);
    for (std::size_t filled = 0; filled < count;) {
      if (used_ == run_end_) begin_run();
      for (std::size_t c = 0; c < from_.size(); ++c) {
        from_[c] = block_[c].data() + used_;
        to_[c] = out[c].data() + filled;
      }
      const auto [consumed, produced] =
          stretcher_.process(from_, run_end_ - used_, to_, count - filled);
      used_ += consumed;
      filled += produced;
    }
    return out;
  }

  /// Takes what lies before the sound or after it, which the vocoder leaves at ratio 1. Returns how
  /// many samples it will make.
  std::size_t pass(Audio outside) {
    const auto count = static_cast<double>(outside.length());
    const double made = std::ceil(count / warp_.pitch.at(position_ / static_cast<double>(rate_)));
    stretcher_.set_ratio(made / count);
    block_ = std::move(outside);
    used_ = 0;
    run_end_ = block_.length();
    return static_cast<std::size_t>(made);
  }

  void read_block() {
    block_ = position_ == 0 ? std::move(opening_)
                            : block_at(source_, std::exchange(read_, read_ + kBlock));
    used_ = 0;
    recent_ = latest(recent_, block_, edge_);
    ended_ = block_.length() < kBlock;
    if (ended_) edges_.see_end(recent_);
    if (position_ > 0) return;
    if (starts_with_sound(block_)) stretcher_.mark_opening();
    edges_.see_start(block_);
  }

  /// Prepares the next samples that take the same settings.
  void begin_run() {
    if (used_ == block_.length() && !ended_) read_block();
    if (used_ == block_.length()) {
      pass(dsp::continuation(recent_, edge_, dsp::Direction::kForward));
      recent_ = recent_.slice(0, 0);  // silence follows
      return;
    }
    const double rate = rate_;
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
    const auto count = std::min<std::size_t>(piece_end_ - position_, block_.length() - used_);
    run_end_ = used_ + count;
    position_ += static_cast<Sample>(count);
  }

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

  const AudioSource& source_;
  std::size_t read_ = kBlock;  // the opening is the first block
  int rate_;
  std::size_t edge_;
  Warp warp_;
  bool steady_ = warp_.pitch.is_constant() && warp_.formant.is_constant();
  live::Stream stretcher_;
  Edges edges_;
  std::vector<const float*> from_;
  std::vector<float*> to_;
  Audio opening_, block_, recent_;
  bool ended_ = false;
  std::size_t used_ = 0, run_end_ = 0;   // in `block_`
  Sample position_ = 0, piece_end_ = 0;  // in the source
  Sample delivered_ = 0;
};

}  // namespace

void stream_fast(const AudioSource& source, const Job& job, const BlockSink& sink) {
  if (job.length == 0) return;
  if (job.warp.is_identity() && job.settings.on(kBypass)) {
    for (std::size_t left = job.length; left > 0; left -= std::min(left, kBlock)) {
      sink(source.slice(static_cast<Sample>(job.length - left), std::min(left, kBlock)));
      if (job.progress) job.progress(1 - static_cast<double>(left) / job.length);
    }
    return;
  }
  Audio block = block_at(source, 0);
  if (block.length() == 0) block = block.slice(0, 1);
  limits::check_sound(block.rate(), block.channels(), 0);
  Driver driver(source, std::move(block), job);
  // The sink has a thread of its own, since coding a file is a tenth of the work or more.
  std::array<Audio, dsp::kPipelineSlots> slots;
  dsp::run_pipeline((job.length + kBlock - 1) / kBlock,
                    [&](std::size_t n) {
                      slots[n % slots.size()] =
                          driver.render(std::min(kBlock, job.length - n * kBlock));
                    },
                    [](std::size_t) {},
                    [&](std::size_t n) {
                      sink(slots[n % slots.size()]);
                      if (job.progress)
                        job.progress(std::min((n + 1.0) * kBlock / job.length, 1.0));
                    });
}

}  // namespace partita::vocoder
