// Between two sounds: both are brought to one length and pitch, then paired partials are blended.
#include <algorithm>
#include <numeric>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/transform.hpp>

#include "libmodel/edit/harmonics.hpp"
#include "libmodel/edit/levels.hpp"
#include "libmodel/edit/pairing.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/transform/correction.hpp"

namespace partita::edit {
namespace {

constexpr double kMovingStep = 0.02;  // s between the points at which a moving amount is read
// Within this share of either end, a partial is drawn to the phase of that sound, whose atoms then
// fit it. The pull detunes it by at most this much.
constexpr double kNearEnd = 0.1;
constexpr double kMostPullHz = 1;

/// The amount over time.
class Ramp {
 public:
  explicit Ramp(std::vector<Amount> points) : points_(std::move(points)) {}

  [[nodiscard]] double at(double time) const {
    const auto next = std::ranges::upper_bound(points_, time, {}, &Amount::time);
    if (next == points_.begin()) return next->share;
    if (next == points_.end()) return points_.back().share;
    return std::lerp(next[-1].share, next->share,
                     (time - next[-1].time) / (next->time - next[-1].time));
  }
  [[nodiscard]] bool moves() const {
    return std::ranges::adjacent_find(points_, std::not_equal_to{}, &Amount::share) !=
           points_.end();
  }

 private:
  std::vector<Amount> points_;
};

/// Both sounds are gone through at one pace, and each moment lasts as the blend of its lengths.
struct Alignment {
  std::array<std::vector<TimeMap::Anchor>, 2> anchors;
  std::vector<Amount> amounts;  ///< on the result's time axis
};

Alignment alignment_of(const Ramp& ramp, double seconds_a, double seconds_b) {
  const int steps = ramp.moves() ? static_cast<int>(std::ceil(seconds_a / kMovingStep)) : 1;
  Alignment alignment{{}, {{0, ramp.at(0)}}};
  for (int step = 1; step <= steps; ++step) {
    const double done = static_cast<double>(step) / steps;
    const double share = ramp.at(done * seconds_a);
    const Amount before = alignment.amounts.back();
    const double time =
        before.time + std::lerp(seconds_a, seconds_b, (before.share + share) / 2) / steps;
    alignment.amounts.push_back({time, share});
    alignment.anchors[0].push_back({done * seconds_a, time});
    alignment.anchors[1].push_back({done * seconds_b, time});
  }
  return alignment;
}

/// Close to a blend in dB, but one that reaches each end even where the other is silent.
double blend_amplitude(double a, double b, double amount) {
  return dsp::square(std::lerp(std::sqrt(a), std::sqrt(b), amount));
}

/// Reads the partials of one side as a single track, at rising times.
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

/// Every knot's time, and the middle of each gap, where the track must fall silent.
std::vector<double> knot_times(Pair& pair, const Ramp& ramp) {
  constexpr double kClosest = 0.001;  // s; closer knots would add nothing that is heard
  std::vector<double> times;
  for (Side& side : pair.sides) {
    std::ranges::stable_sort(side, {}, [](const Partial& partial) { return partial.time.front(); });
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
  /// For the next knot of `to`, from those of the two sides, one of which may be absent.
  double next(const Partial& to, double time, double hz, const std::array<Knots, 2>& now,
              double amount) {
    const Knots& nearer =
        now[0].size() == 0 || (now[1].size() > 0 && amount > 0.5) ? now[1] : now[0];
    if (to.size() == 0) {
      phase_ = nearer.phase[0];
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

/// Appends the blend of two knots, one of which may be absent. Each channel keeps its blended lead
/// over the others.
void append_blend(Partial& to, double time, const std::array<Knots, 2>& knots, double amount,
                  BlendPhase& phases) {
  const Knots& a = knots[0];
  const Knots& b = knots[1];
  const Knots& first = a.size() > 0 ? a : b;
  const Knots& second = b.size() > 0 ? b : a;
  const float hz = std::pow(first.frequency[0], 1 - amount) * std::pow(second.frequency[0], amount);
  const double phase = phases.next(to, time, hz, knots, amount);
  to.time.push_back(time);
  to.frequency.push_back(hz);
  if (!first.bandwidth.empty() || !second.bandwidth.empty() || !to.bandwidth.empty()) {
    const auto bandwidth = [](const Knots& knot) {
      return knot.bandwidth.empty() ? 0.0 : knot.bandwidth[0];
    };
    to.bandwidth.resize(to.size());
    to.bandwidth.back() = std::lerp(bandwidth(first), bandwidth(second), amount);
  }
  for (std::size_t c = 0; c < first.channels(); ++c) {
    const auto amplitude = [c](const Knots& knot) {
      return knot.size() > 0 ? knot.amplitude[c] : 0.0;
    };
    const auto lead = [c](const Knots& knot, double weight) {
      return knot.size() > 0 ? std::polar<double>(weight * knot.amplitude[c] * knot.amplitude[0],
                                                  knot.phase[c] - knot.phase[0])
                             : 0.0;
    };
    to.amplitude.push_back(blend_amplitude(amplitude(a), amplitude(b), amount));
    to.phase.push_back(dsp::wrap(phase + std::arg(lead(a, 1 - amount) + lead(b, amount))));
  }
}

void add_blend(Partials& to, Pair& pair, const Ramp& ramp) {
  const std::vector<double> times = knot_times(pair, ramp);
  Distiller of_a(pair.sides[0]);
  Distiller of_b(pair.sides[1]);
  Partial partial;
  partial.label = pair.label;
  partial.harmonic = pair.harmonic;
  partial.voice = pair.harmonic == kNone ? kNone : 0;
  BlendPhase phases;
  for (const double time : times) {
    const std::array knots{of_a.at(time), of_b.at(time)};
    if (knots[0].size() + knots[1].size() > 0) {
      append_blend(partial, time, knots, ramp.at(time), phases);
    } else {
      if (partial.size() > 1) to.push_back(partial);
      truncate(partial, 0);
    }
  }
  if (partial.size() > 1) to.push_back(partial);
}

/// Transposes both sounds onto the blend of their fundamentals, and returns that. Each keeps its
/// formants, so that those of the result lie where the two have them.
std::optional<Voice> meet_in_pitch(std::array<Model, 2>& models, const Ramp& ramp) {
  const auto a = find_fundamental(models[0]);
  const auto b = find_fundamental(models[1]);
  if (!a || !b) return std::nullopt;
  Voice blend{merged_times(a->time, b->time), {}};
  std::array<std::vector<PitchCurve::Point>, 2> curves;
  for (const double time : blend.time) {
    const double interval = fundamental_at(*b, time) / fundamental_at(*a, time);
    const double amount = ramp.at(time);
    blend.fundamental.push_back(fundamental_at(*a, time) * std::pow(interval, amount));
    curves[0].push_back({time, std::pow(interval, amount)});
    curves[1].push_back({time, std::pow(interval, amount - 1)});
  }
  for (std::size_t side = 0; side < 2; ++side) {
    const PitchCurve curve(std::move(curves[side]));
    models[side] = apply_warp(std::move(models[side]), {{}, curve, {}}, transform::uncorrected());
  }
  return blend;
}

void check(std::span<const Amount> amounts) {
  if (amounts.empty()) throw UsageError("a morph needs an amount");
  double earliest = -limits::kMaxSeconds;
  for (const auto& [time, share] : amounts) {
    require_within("a morph's amount", share, 0, 1);
    require_within("the time of a morph's amount", time, earliest, limits::kMaxSeconds);
    earliest = time;
  }
}

}  // namespace

Model morph(Model a, Model b, std::span<const Amount> amounts) {
  validate(a);
  validate(b);
  check(amounts);
  const Ramp given({amounts.begin(), amounts.end()});
  if (!given.moves() && given.at(0) == 0) return a;
  if (!given.moves() && given.at(0) == 1) return b;
  if (a.length == 0 || b.length == 0) throw Error("a model with no samples cannot be morphed");
  const bool has_notes = has_current_notes(a) || has_current_notes(b);
  if (has_notes) {
    a = with_notes(std::move(a));
    b = with_notes(std::move(b));
  }
  number_after(a, b);
  Alignment alignment = alignment_of(given, a.seconds(), b.seconds());
  const Ramp ramp(std::move(alignment.amounts));
  const std::array powers{PowerCurve(a), PowerCurve(b)};
  const std::array maps{TimeMap(std::move(alignment.anchors[0])),
                        TimeMap(std::move(alignment.anchors[1]))};
  std::array<Model, 2> models{std::move(a), std::move(b)};
  std::array<Model, 2> noises;
  const std::size_t channels = std::max(models[0].channels, models[1].channels);
  for (std::size_t side = 0; side < 2; ++side) {
    Model& model = models[side];
    model.residual.reset();
    model = apply_warp(std::move(model), {maps[side], {}, {}}, transform::uncorrected());
    noises[side] = spread(noise_of(model), channels);
    model.noise = {};
  }
  conform(models[0], models[1]);
  const std::optional<Voice> fundamental = meet_in_pitch(models, ramp);

  Partials blended;
  for (Pair& pair : pair_partials(models, fundamental)) add_blend(blended, pair, ramp);
  // Short events have no partners, so those of one sound fade out as the other's fade in.
  scale_events(models[0], [&ramp](double time, double) { return 1 - ramp.at(time); });
  scale_events(models[1], [&ramp](double time, double) { return ramp.at(time); });
  // Where the two have met in pitch, their notes are the same ones, as the nearer sound divides
  // them.
  for (const std::size_t side : {0, 1}) {
    std::erase_if(models[side].notes, [&](const Note& note) {
      const double amount = ramp.at((note.start + note.end) / 2);
      return fundamental ? (amount > 0.5) != (side == 1) : amount == 1 - static_cast<double>(side);
    });
  }
  Model result = std::move(models[0]);
  add_events(result, models[1]);
  result.partials = std::move(blended);
  result.voices.clear();
  if (fundamental) result.voices.push_back(*fundamental);
  drop_unused_voices(result);
  result.noise = blend_noise(noises[0], noises[1], [&ramp](double time) -> BandRule {
    return [amount = ramp.at(time)](double, double x, double y) {
      return dsp::square(blend_amplitude(std::sqrt(x), std::sqrt(y), amount));
    };
  });
  // What has no partner blends with silence, so the level would sag between unlike sounds.
  follow_power(result, [&](double from, double to) {
    const auto level = [&](std::size_t side) {
      return std::sqrt(powers[side].between(maps[side].to_source(from), maps[side].to_source(to)));
    };
    return dsp::square(blend_amplitude(level(0), level(1), ramp.at((from + to) / 2)));
  });
  mark_notes(result, false);
  if (has_notes) notes::refit_notes(result);
  return result;
}

Model morph(Model a, Model b, double amount) {
  return morph(std::move(a), std::move(b), std::array{Amount{0, amount}});
}

}  // namespace partita::edit
