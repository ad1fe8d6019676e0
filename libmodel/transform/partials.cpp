// Knots follow the time map, and every channel of a knot gets the same phase offset.
#include <algorithm>
#include <optional>
#include <utility>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/transform/layer_rules.hpp"
#include "libmodel/transform/voices.hpp"

namespace partita::transform {
namespace {

using dsp::kTau;

constexpr double kAttackSeconds = 0.25;   // the attack map has rejoined the plain one by then
constexpr double kMostExcess = 1;         // rad; near pi, a piece would unwrap to another cycle
constexpr double kShortestPiece = 0.001;  // s; a shorter one magnifies rounding in the phase
constexpr double kPieceOnBend = 0.006;    // s between knots where the map or the pitch bends
constexpr double kSharpCorner = 4;  // a change of the ratio by this factor gets a knot of its own
constexpr double kSteepGlide = 20;  // octaves a second; so does each end of a faster glide
constexpr double kClosestKnots = 5e-5;      // s: a few samples
constexpr double kLeastCompression = 1e-6;  // by which a ratio must be under 1; less is rounding
constexpr double kLagSeconds = 0.1;         // slower phase deviations follow the time map
constexpr double kShimmerSeconds = 0.05;    // a faster rise and fall is heard as roughness
// Of a harmonic's frequency. A passing formant bends it by over 3 %; beyond a semitone it has left
// its voice, and a lock would put it out of tune.
constexpr double kMostJitter = 0.06;
constexpr double kSmoothingPerCompression = 2;
constexpr double kMostSmoothing = 0.5;  // which removes an alternation from knot to knot altogether
constexpr float kCurvatureGain = 2;     // lets most knots of a random shimmer be smoothed fully

/// The ends of freezes and of steps in pitch, which evenly spaced knots would not follow. Rising.
std::vector<double> sharp_corners(const Warp& warp) {
  std::vector<double> corners;
  const auto anchors = warp.time.anchors();
  for (std::size_t n = 1; n + 1 < anchors.size(); ++n) {
    const double turn =
        warp.time.ratio_at(anchors[n].source) / warp.time.ratio_at(anchors[n - 1].source);
    if (std::max(turn, 1 / turn) > kSharpCorner) corners.push_back(anchors[n].source);
  }
  const auto points = warp.pitch.points();
  for (std::size_t n = 1; n < points.size(); ++n) {
    const PitchCurve::Point& from = points[n - 1];
    const PitchCurve::Point& to = points[n];
    if (std::abs(std::log2(to.ratio / from.ratio)) <= kSteepGlide * (to.time - from.time)) continue;
    corners.insert(corners.end(), {from.time, to.time});
  }
  std::ranges::sort(corners);
  return corners;
}

Knots with_knots_at(const Knots& knots, std::span<const double> times) {
  Knots marked;
  std::size_t copied = 0;
  auto time = std::ranges::upper_bound(times, knots.time.front());
  for (; time != times.end() && *time < knots.time.back(); ++time) {
    const std::size_t next = std::ranges::lower_bound(knots.time, *time) - knots.time.begin();
    marked.append(knots, copied, next);
    copied = next;
    if (std::min(knots.time[next] - *time, *time - marked.time.back()) > kClosestKnots)
      append_knot_at(marked, knots, *time);
  }
  marked.append(knots, copied, knots.size());
  return marked;
}

class PartialWarp {
 public:
  PartialWarp(const WarpContext& context, const Partial& partial, const VoicePhaseOffset* voice)
      : context_(context),
        voice_(voice),
        lock_(voice != nullptr ? voice->lock_for(partial) : VoicePhaseOffset::Lock()) {
    const auto& onsets = context.model.onsets;
    if (partial.onset == kNone || !onsets[partial.onset].impulsive) return;
    const auto next = static_cast<std::size_t>(partial.onset) + 1;
    attack_end_ = onsets[partial.onset].time + kAttackSeconds;
    if (next < onsets.size()) attack_end_ = std::min(attack_end_, onsets[next].time);
  }

  void apply(Partial& partial, std::span<const double> corners) const {
    const Knots source = with_enough_knots(with_knots_at(partial, corners));
    static_cast<Knots&>(partial) = source;
    partial.rotation.resize(source.size());
    const std::size_t channels = source.channels();
    // One that is born at a strike starts in phase with that attack, whichever voice it joins.
    const bool joins_voice = in_voice(source.time[0]) && attack_end_ < source.time[0];
    double rotation =
        joins_voice ? voice_offset(source.time[0], source.frequency[0]) : offset_at_birth(source);
    double lag = 0;
    for (std::size_t k = 0; k < source.size(); ++k) {
      const double time = source.time[k];
      if (k > 0) {
        const double before = std::exchange(lag, lag_after(source, k - 1, lag));
        rotation += offset_over(source, k - 1) + lag - before;
      }
      partial.time[k] = target(time);
      if (k > 0 && partial.time[k] <= partial.time[k - 1]) {
        partial.time[k] = partial.time[k - 1] + 1e-9;
      }
      partial.frequency[k] = source.frequency[k] * context_.warp.pitch.at(time);
      partial.rotation[k] = dsp::wrap(partial.rotation[k] + rotation);
      const double gain = context_.formant_gain(time, source.frequency[k]);
      for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
        partial.amplitude[at] *= gain;
        if (rotation != 0) partial.phase[at] = dsp::wrap(source.phase[at] + rotation);
      }
    }
    if (voice_ != nullptr) smooth_shimmer(source, partial);
  }

 private:
  /// A partial born at an impulsive onset follows the attack map. Any other ignores onsets.
  [[nodiscard]] double target(double time) const {
    return (time < attack_end_ ? context_.attack_map : context_.warp.time).to_target(time);
  }

  [[nodiscard]] bool in_voice(double time) const {
    return voice_ != nullptr && voice_->covers(time);
  }

  /// How much further a piece advances than its multiple of the fundamental, if it is locked.
  [[nodiscard]] std::optional<double> jitter_of(const Knots& knots, std::size_t knot) const {
    const double start = knots.time[knot];
    const double end = knots.time[knot + 1];
    if (!lock_.follows || !in_voice(start) || !in_voice(end)) return std::nullopt;
    const double expected = lock_.multiple * voice_->advance(start, end);
    const double jitter = phase_advance(knots, knot) - expected;
    return std::abs(jitter) < kMostJitter * expected ? std::optional(jitter) : std::nullopt;
  }

  [[nodiscard]] double voice_offset(double time, double hz) const {
    const double held_back = target(time) - context_.warp.time.to_target(time);
    return lock_.multiple * voice_->at(time) + kTau * hz * context_.warp.pitch.at(time) * held_back;
  }

  /// The offset that keeps a partial's phase at the onset beside its birth, as the atoms there keep
  /// theirs.
  [[nodiscard]] double offset_at_birth(const Knots& knots) const {
    const Onset* onset = onset_at_birth(context_.model, knots.time[0]);
    if (onset == nullptr) return 0;
    const double start = knots.time[0];
    const double later = target(start) - target(onset->time);
    return kTau * knots.frequency[0] *
           (context_.warp.pitch.at(start) * later - (start - onset->time));
  }

  /// How many times as far the phase must advance over a piece.
  [[nodiscard]] double phase_ratio(double start, double end) const {
    return context_.warp.pitch.at(0.5 * (start + end)) * (target(end) - target(start)) /
           (end - start);
  }

  [[nodiscard]] double offset_over(const Knots& knots, std::size_t knot) const {
    const double start = knots.time[knot];
    const double end = knots.time[knot + 1];
    if (jitter_of(knots, knot)) {
      return voice_offset(end, knots.frequency[knot + 1]) -
             voice_offset(start, knots.frequency[knot]);
    }
    const double ratio = phase_ratio(start, end);
    return std::abs(ratio - 1) < 1e-11 ? 0 : (ratio - 1) * phase_advance(knots, knot);
  }

  /// A harmonic's phase jitters about a multiple of the fundamental's. Speeding that jitter up
  /// would make the voice rough, so under compression it is scaled down. Returns the resulting
  /// phase lag, which decays so that the harmonic stays locked.
  [[nodiscard]] double lag_after(const Knots& knots, std::size_t knot, double lag) const {
    const double start = knots.time[knot];
    const double end = knots.time[knot + 1];
    const double ratio =
        (context_.warp.time.to_target(end) - context_.warp.time.to_target(start)) / (end - start);
    const double kept = std::exp(-0.5 * (end - start) / kLagSeconds);
    if (ratio > 1 - kLeastCompression) return lag * kept * kept;
    return (lag * kept + (ratio - 1) * jitter_of(knots, knot).value_or(0)) * kept;
  }

  /// The same for a harmonic's amplitude. Under compression each knot moves toward the line between
  /// its neighbours, as far as their curvature has the opposite sign. So shimmer is smoothed, and
  /// the corner of an envelope stays.
  static void smooth_shimmer(const Knots& source, Knots& partial) {
    const std::size_t channels = source.channels();
    std::vector<float> bends(partial.amplitude.size());
    for (std::size_t k = 1; k + 1 < source.size(); ++k) {
      const double share =
          (source.time[k] - source.time[k - 1]) / (source.time[k + 1] - source.time[k - 1]);
      const float* old = partial.amplitude.data();
      for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
        bends[at] = std::lerp<double>(old[at - channels], old[at + channels], share) - old[at];
      }
    }
    // The two knots at each end shape the attack and the release.
    for (std::size_t k = 2; k + 2 < source.size(); ++k) {
      const double span = source.time[k + 1] - source.time[k - 1];
      const double compression = 1 - (partial.time[k + 1] - partial.time[k - 1]) / span;
      if (compression < kLeastCompression) continue;
      const double smoothing = std::min(kSmoothingPerCompression * compression *
                                            std::min(1.0, dsp::square(kShimmerSeconds / span)),
                                        kMostSmoothing);
      for (std::size_t at = k * channels; at < (k + 1) * channels; ++at) {
        const float against = -kCurvatureGain * (bends[at - channels] + bends[at + channels]);
        partial.amplitude[at] +=
            smoothing * std::clamp(against, std::min(bends[at], 0.0F), std::max(bends[at], 0.0F));
      }
    }
  }

  /// Into how many parts a piece must be cut for one cubic each to follow the warp.
  [[nodiscard]] std::size_t parts(const Knots& knots, std::size_t knot) const {
    const double start = knots.time[knot];
    const double end = knots.time[knot + 1];
    const double span = end - start;
    const double ratio = phase_ratio(start, end);
    const double mean = dsp::kPi * (knots.frequency[knot] + knots.frequency[knot + 1]) * span;
    const double excess =
        std::abs(phase_advance(knots, knot) + offset_over(knots, knot) - ratio * mean);
    double count = std::abs(ratio - 1) < 1e-11 ? 1 : std::cbrt(excess / kMostExcess);
    if (count > 1) count += 1;
    const PitchCurve& pitch = context_.warp.pitch;
    const double middle = 0.5 * (start + end);
    const double bend = std::abs(target(middle) - 0.5 * (target(start) + target(end)));
    if (bend > kShortestPiece || pitch.at(start) != pitch.at(end) ||
        pitch.at(start) != pitch.at(middle)) {
      count = std::max(count, span / kPieceOnBend);
    }
    return static_cast<std::size_t>(
        std::ceil(std::clamp(std::min(count, span / kShortestPiece), 1.0, 1e3)));
  }

  [[nodiscard]] Knots with_enough_knots(const Knots& knots) const {
    Knots dense;
    std::size_t copied = 0;
    for (std::size_t k = 0; k + 1 < knots.size(); ++k) {
      const std::size_t count = parts(knots, k);
      if (count == 1) continue;
      dense.append(knots, copied, k + 1);
      copied = k + 1;
      for (std::size_t part = 1; part < count; ++part) {
        const double share = static_cast<double>(part) / static_cast<double>(count);
        append_knot_at(dense, knots, std::lerp(knots.time[k], knots.time[k + 1], share));
      }
    }
    dense.append(knots, copied, knots.size());
    return dense;
  }

  const WarpContext& context_;
  const VoicePhaseOffset* voice_;
  VoicePhaseOffset::Lock lock_;
  double attack_end_ = -1e300;
};

/// Fades out what has passed the Nyquist frequency. Returns whether anything is left.
bool keep_below(Partial& partial, double nyquist) {
  bool any = false;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    if (partial.frequency[k] < nyquist) {
      any = true;
      continue;
    }
    partial.frequency[k] = nyquist;
    silence(partial, k);
  }
  return any;
}

}  // namespace

void warp_partials(const WarpContext& context, const std::vector<VoicePhaseOffset>& voices,
                   std::span<const std::size_t> chosen, Partials& moved,
                   std::vector<std::size_t>& origins) {
  const Partials& source = context.model.partials;
  const std::vector<double> corners = sharp_corners(context.warp);

  constexpr std::size_t kPartialsAtOnce = 4096;
  for (std::size_t first = 0; first < chosen.size(); first += kPartialsAtOnce) {
    std::vector<Partial> batch(std::min(kPartialsAtOnce, chosen.size() - first));
    dsp::parallel_for(batch.size(), [&](std::size_t n) {
      Partial partial = source.at(chosen[first + n]);
      if (partial.size() == 0) return;
      const bool harmonic = partial.voice != kNone && partial.harmonic > 0;
      PartialWarp(context, partial, harmonic ? &voices[partial.voice] : nullptr)
          .apply(partial, corners);
      if (keep_below(partial, 0.5 * context.model.rate)) batch[n] = std::move(partial);
    });
    for (std::size_t n = 0; n < batch.size(); ++n) {
      if (batch[n].size() == 0) continue;
      moved.push_back(batch[n]);
      origins.push_back(chosen[first + n]);
    }
  }
}

}  // namespace partita::transform
