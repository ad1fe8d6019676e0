#include "libmodel/player/playhead.hpp"

#include <climits>
#include <cmath>

#include "libmodel/player/sustain.hpp"

namespace partita::player {
namespace {

constexpr int kNoTurn = INT_MAX;
constexpr int kSettlingFrames = frames_in(400);  // as slow as a player's own correction
constexpr int kMostSteadying = 8;                // a gain; a deeper dip holds only noise
/// A key that rises this near to a moment of the recording counts as rising there.
constexpr int kNearFrames = frames_in(30);
constexpr int kLongestFadeFrames = frames_in(1000);  // a longer one is a diminuendo, and no release

/// From this frame on, a key that rises leaves the recording to end as it does.
int own_release(const Patch& patch) {
  return std::max(patch.sustain.turns.back(), patch.end - kLongestFadeFrames) - kNearFrames;
}

}  // namespace

Playhead::Playhead(const Patch& patch, std::uint32_t seed, std::optional<double> frames)
    : patch_(&patch),
      random_(seed),
      next_turn_(frames && kLeadIn + *frames <= patch.end + kNearFrames
                     ? kNoTurn
                     : patch.sustain.turns.back()) {
  steadying_.fill(1);
  decayed_ = released_ = steadying_;
}

std::size_t Playhead::longest_tail(const Patch& patch) {
  const Release& release = patch.release;
  return std::max(release.gains.size(),
                  patch.tones.frames() - own_release(patch) + release.damping.size());
}

void Playhead::release() {
  if (!fall_.empty()) return;
  if (is_first_pass() && frame_ >= own_release(*patch_)) {
    next_turn_ = kNoTurn;  // the recording's own release is at hand
  } else {
    fall_ = patch_->release.gains;
  }
}

void Playhead::step() {
  if (has_ended_) return;
  if (frame_ == next_turn_) turn();
  if (frame_ + direction_ == patch_->tones.frames()) {
    direction_ = 0;
    if (fall_.empty()) fall_ = patch_->release.damping;
  }
  frame_ += direction_;
  if (has_turned_) steer();
  if (fall_.empty()) return;
  released_ = fall_.front();
  fall_ = fall_.subspan(1);
  has_ended_ = has_ended_ || fall_.empty();
}

Bands Playhead::gains() const {
  Bands gains;
  std::ranges::transform(steadying_, released_, gains.begin(), std::multiplies());
  return gains;
}

/// The next turn lies in the other half of the sustain.
void Playhead::turn() {
  const std::vector<int>& turns = patch_->sustain.turns;
  const std::size_t from_end = random_() % (turns.size() / 2);
  direction_ = -direction_;
  next_turn_ = turns[direction_ < 0 ? from_end : turns.size() - 1 - from_end];
  has_turned_ = true;
}

/// Replaces the trends at this frame by a glide from those at the first turn to the typical ones.
void Playhead::steer() {
  const Sustain& sustain = patch_->sustain;
  const int here = frame_ - sustain.first;
  const int turned = sustain.turns.back() - sustain.first;
  settled_ += (1 - settled_) / kSettlingFrames;
  retuning_ = (1 - settled_) * sustain.drift[turned] - sustain.drift[here];
  const float silent = patch_->peak * dsp::db_to_amplitude(kSilentDb);
  has_ended_ = true;
  for (std::size_t band = 0; band < kBands; ++band) {
    decayed_[band] = std::max(decayed_[band] * sustain.decay[band], 1e-9F);  // never denormal
    const float level =
        decayed_[band] * std::lerp(sustain.level[turned][band], sustain.typical[band], settled_);
    steadying_[band] = std::min<float>(level / sustain.level[here][band], kMostSteadying);
    has_ended_ = has_ended_ && level < silent;
  }
}

}  // namespace partita::player
