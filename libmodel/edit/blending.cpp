#include "libmodel/edit/blending.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "libmodel/dsp/interruption.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::edit {
namespace {

// Within this share of either end, a partial is drawn to the phase of that sound, whose atoms then
// fit it. The pull detunes it by at most this much.
constexpr double kNearEnd = 0.1;
constexpr double kMostPullHz = 1;

/// Reads the partials of one side, which are in order, as a single track at rising times.
class Distiller {
 public:
  explicit Distiller(const Side& side) : side_(side) {}

  /// One knot: the strongest partial's, with the power of them all. Empty if none sounds.
  Knots at(double time) {
    for (; next_ < side_.size() && side_[next_].time.front() <= time; ++next_)
      live_.push_back(&side_[next_]);
    std::erase_if(live_, [&](const Partial* partial) { return partial->time.back() < time; });
    Knots strongest;
    double power = 0;
    for (const Partial* partial : live_) {
      Knots knot;
      append_knot_at(knot, *partial, time);
      power += knot_power(knot, 0);
      if (strongest.size() == 0 || knot_power(knot, 0) > knot_power(strongest, 0)) strongest = knot;
    }
    if (power > 0) {
      const double gain = std::sqrt(power / knot_power(strongest, 0));
      for (float& amplitude : strongest.amplitude) amplitude *= gain;
    }
    return strongest;
  }

 private:
  const Side& side_;
  std::size_t next_ = 0;
  std::vector<const Partial*> live_;
};

/// `times`, every knot's time, and the middle of each gap, where the track must fall silent.
std::vector<double> knot_times(Pair& pair, const Ramp& ramp, std::vector<double> times) {
  constexpr double kClosest = 0.001;  // s; closer knots would add nothing that is heard
  for (Side& side : pair.sides) {
    for (Partial& partial : side) {
      if (ramp.moves()) static_cast<Knots&>(partial) = with_pieces_under(partial, kMovingStep);
      times.insert(times.end(), partial.time.begin(), partial.time.end());
      times.insert(times.end(),
                   {partial.time.front() - 2 * kClosest, partial.time.back() + 2 * kClosest});
    }
  }
  std::sort(times.begin(), times.end());
  std::vector<double> apart;
  for (const double time : times) {
    if (apart.empty() || time >= apart.back() + kClosest) apart.push_back(time);
  }
  return apart;
}

/// The phase of a blend, which follows its frequency.
class BlendPhase {
 public:
  /// For the next knot of `to`, from those of the two sides, which may be absent.
  double next(const Partial& to, double time, double hz, const std::array<Knots, 2>& now,
              double amount) {
    const Knots& nearer =
        now[0].size() == 0 || (now[1].size() > 0 && amount > 0.5) ? now[1] : now[0];
    if (to.size() == 0) {
      phase_ = nearer.size() > 0 ? nearer.phase[0] : dsp::square<double>(to.harmonic);
    } else if (nearer.size() == 0) {
      phase_ += dsp::kPi * (to.frequency.back() + hz) * (time - to.time.back());
    } else {
      const double seconds = time - to.time.back();
      const double nearness = std::max(1 - std::min(amount, 1 - amount) / kNearEnd, 0.0);
      phase_ += dsp::kPi * (to.frequency.back() + hz) * seconds;
      const Knots& before = before_[&nearer - now.data()];
      if (before.size() > 0) {
        const double mean =
            dsp::kPi * (static_cast<double>(before.frequency[0]) + nearer.frequency[0]) * seconds;
        phase_ += nearness * dsp::wrap(nearer.phase[0] - before.phase[0] - mean);
      }
      const double reach = nearness * dsp::kTau * kMostPullHz * seconds;
      phase_ += std::clamp(dsp::wrap(nearer.phase[0] - phase_), -reach, reach);
    }
    before_ = now;
    return phase_;
  }

 private:
  double phase_ = 0;
  std::array<Knots, 2> before_;
};

/// Appends the blend of two knots, which may be absent, but for its amplitudes. Each channel keeps
/// its blended lead over the others.
void append_carrier(Partial& to, double time, double hz, const std::array<Knots, 2>& knots,
                    double amount, std::size_t channels, BlendPhase& phases) {
  const Knots& a = knots[0];
  const Knots& b = knots[1];
  const Knots& first = a.size() > 0 ? a : b;
  const Knots& second = b.size() > 0 ? b : a;
  if (first.size() > 0)
    hz = std::pow(first.frequency[0], 1 - amount) * std::pow(second.frequency[0], amount);
  const double phase = phases.next(to, time, static_cast<float>(hz), knots, amount);
  to.time.push_back(time);
  to.frequency.push_back(hz);
  if (!first.bandwidth.empty() || !second.bandwidth.empty() || !to.bandwidth.empty()) {
    const auto bandwidth = [](const Knots& knot) {
      return knot.bandwidth.empty() ? 0.0 : knot.bandwidth[0];
    };
    to.bandwidth.resize(to.size());
    to.bandwidth.back() = std::lerp(bandwidth(first), bandwidth(second), amount);
  }
  for (std::size_t c = 0; c < channels; ++c) {
    const auto lead = [c](const Knots& knot, double weight) {
      return knot.size() > 0 ? std::polar<double>(weight * knot.amplitude[c] * knot.amplitude[0],
                                                  knot.phase[c] - knot.phase[0])
                             : 0.0;
    };
    to.phase.push_back(dsp::wrap(phase + std::arg(lead(a, 1 - amount) + lead(b, amount))));
  }
}

/// A formant may pass a harmonic that was too weak to be kept in either sound.
void add_missing_harmonics(std::vector<Pair>& pairs, std::int32_t count) {
  std::set<std::int32_t> present;
  for (const Pair& pair : pairs) present.insert(pair.harmonic);
  for (std::int32_t harmonic = 1; harmonic <= count; ++harmonic) {
    if (!present.contains(harmonic)) pairs.push_back({{}, kNone, harmonic});
  }
}

}  // namespace

HarmonicLevels::HarmonicLevels(const std::vector<Pair>& pairs, std::size_t side,
                               const SoundInfo& sound, const FormantGlide& glide)
    : channels_(sound.channels), frames_(glide.frames()), levels_(glide.harmonics() + 1) {
  for (const Pair& pair : pairs) {
    if (pair.harmonic < 1 || pair.harmonic > std::ssize(levels_)) continue;
    std::vector<float>& levels = levels_[pair.harmonic - 1];
    levels.resize(frames_ * channels_);
    Distiller track(pair.sides[side]);
    for (std::size_t n = 0; n < frames_; ++n)
      std::ranges::copy(track.at(FormantGlide::time_of(n)).amplitude, &levels[n * channels_]);
  }
}

double HarmonicLevels::at(double time, double harmonic, std::size_t channel) const {
  const double frame = std::clamp<double>(time * FormantGlide::kFrameRate, 0, frames_ - 1);
  const auto n = static_cast<std::size_t>(frame);
  const auto level = [&](std::size_t index) -> double {
    if (index >= levels_.size() || levels_[index].empty()) return 0;
    return std::lerp(levels_[index][n * channels_ + channel],
                     levels_[index][std::min(n + 1, frames_ - 1) * channels_ + channel], frame - n);
  };
  const double place = std::max(harmonic - 1, 0.0);
  const auto below = static_cast<std::size_t>(place);
  return blend_amplitude(level(below), level(below + 1), place - below);
}

PartialBlender::PartialBlender(std::vector<Pair> pairs, const SoundInfo& sound, const Ramp& ramp,
                               const std::optional<Voice>& fundamental, const FormantGlide& glide)
    : pairs_(std::move(pairs)),
      channels_(sound.channels),
      ramp_(ramp),
      fundamental_(fundamental),
      glide_(glide) {
  for (Pair& pair : pairs_) {
    for (Side& side : pair.sides)
      std::ranges::stable_sort(side, {}, [](const Partial& one) { return one.time.front(); });
  }
  for (const std::size_t side : {0, 1}) levels_.emplace_back(pairs_, side, sound, glide);
  add_missing_harmonics(pairs_, glide.harmonics());
}

PartialBlender::Move PartialBlender::move_at(std::size_t side, double time, double harmonic,
                                             std::size_t channel) const {
  if (!fundamental_) return {};
  const double spacing = fundamental_at(*fundamental_, time);
  if (!glide_.reaches(time, harmonic * spacing)) return {};
  const double source = glide_.source_of(side, time, harmonic * spacing);
  return {levels_[side].at(time, harmonic, channel),
          levels_[side].at(time, source / spacing, channel) *
              glide_.gain(side, time, harmonic * spacing)};
}

double PartialBlender::gain_left(std::size_t side, double time, double hz) const {
  if (!fundamental_) return 1;
  Move sum;
  for (std::size_t c = 0; c < channels_; ++c) {
    const Move move = move_at(side, time, hz / fundamental_at(*fundamental_, time), c);
    sum = {sum.before + move.before, sum.after + move.after};
  }
  return sum.after < sum.before ? sum.after / sum.before : 1;
}

double PartialBlender::amplitude_of(const Pair& pair, std::size_t side, const Knots& own,
                                    double time, std::size_t channel) const {
  const double amplitude = own.size() > 0 ? own.amplitude[channel] : 0;
  if (pair.harmonic == kNone)
    return amplitude > 0 ? amplitude * gain_left(side, time, own.frequency[0]) : 0;
  // Either way the partial keeps what it does between two frames, and that is never magnified.
  const auto [before, after] = move_at(side, time, pair.harmonic, channel);
  return after < before ? amplitude * after / before : amplitude + after - before;
}

void PartialBlender::add_blend(Partials& to, Pair& pair) const {
  const auto harmonic_hz = [&](double time) {
    return fundamental_ ? pair.harmonic * fundamental_at(*fundamental_, time) : 0;
  };
  const auto glides = [&](double time) {
    return pair.harmonic != kNone && glide_.reaches(time, harmonic_hz(time));
  };
  std::vector<double> frames;
  for (std::size_t n = 0; pair.harmonic != kNone && n < glide_.frames(); ++n) {
    const auto glides_at = [&](double frame) { return glides(FormantGlide::time_of(frame)); };
    if (glides_at(n - 1.0) || glides_at(n) || glides_at(n + 1.0))
      frames.push_back(FormantGlide::time_of(n));
  }
  const std::vector<double> times = knot_times(pair, ramp_, std::move(frames));
  Distiller of_a(pair.sides[0]);
  Distiller of_b(pair.sides[1]);
  Partial partial;
  partial.label = pair.label;
  partial.harmonic = pair.harmonic;
  partial.voice = pair.harmonic == kNone ? kNone : 0;
  const auto finish = [&] {
    if (partial.size() > 1 && std::ranges::max(partial.amplitude) > 0) to.push_back(partial);
    truncate(partial, 0);
  };
  BlendPhase phases;
  for (const double time : times) {
    const std::array knots{of_a.at(time), of_b.at(time)};
    if (knots[0].size() + knots[1].size() == 0 && !glides(time)) {
      finish();
      continue;
    }
    const double amount = ramp_.at(time);
    append_carrier(partial, time, harmonic_hz(time), knots, amount, channels_, phases);
    for (std::size_t c = 0; c < channels_; ++c) {
      partial.amplitude.push_back(blend_amplitude(amplitude_of(pair, 0, knots[0], time, c),
                                                  amplitude_of(pair, 1, knots[1], time, c),
                                                  amount));
    }
  }
  finish();
}

Partials PartialBlender::blend() {
  Partials blended;
  for (Pair& pair : std::exchange(pairs_, {})) {
    dsp::checkpoint();
    add_blend(blended, pair);
  }
  return blended;
}

}  // namespace partita::edit
