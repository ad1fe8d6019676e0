#include "libmodel/edit/morph.hpp"

#include <algorithm>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/transform.hpp>

#include "libmodel/edit/blending.hpp"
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

/// Both sounds are gone through together, and each moment lasts as the blend of its lengths.
struct SharedTime {
  std::array<std::vector<TimeMap::Anchor>, 2> anchors;
  std::vector<Amount> amounts;  ///< on the result's time axis
  double seconds = 0;
};

/// `meetings` are the moments of the two sounds that meet, and `ends` their lengths.
SharedTime shared_time(const Ramp& ramp, std::span<const TimeMap::Anchor> meetings,
                       TimeMap::Anchor ends) {
  // A lead-in or a tail that only one sound has is shortened, but a map cannot cut it.
  const auto unmet = [&](double of_a, double of_b, double in_a) {
    return std::max(std::lerp(of_a, of_b, ramp.at(in_a)), (of_a + of_b) / limits::kMaxTimeRatio);
  };
  SharedTime shared;
  const auto add = [&](TimeMap::Anchor moments, double time) {
    shared.amounts.push_back({time, ramp.at(moments.source)});
    shared.anchors[0].push_back({moments.source, time});
    shared.anchors[1].push_back({moments.target, time});
  };
  TimeMap::Anchor last = meetings[0];
  add(last, unmet(last.source, last.target, last.source));
  for (const TimeMap::Anchor& corner : meetings.subspan(1)) {
    const TimeMap::Anchor from = last;
    const int steps =
        ramp.moves() ? static_cast<int>(std::ceil((corner.source - from.source) / kMovingStep)) : 1;
    for (int step = 1; step <= steps; ++step) {
      const double share = static_cast<double>(step) / steps;
      const TimeMap::Anchor next{std::lerp(from.source, corner.source, share),
                                 std::lerp(from.target, corner.target, share)};
      const Amount before = shared.amounts.back();
      add(next, before.time + std::lerp(next.source - last.source, next.target - last.target,
                                        (before.share + ramp.at(next.source)) / 2));
      last = next;
    }
  }
  const std::array tails{ends.source - last.source, ends.target - last.target};
  shared.seconds = shared.amounts.back().time + unmet(tails[0], tails[1], last.source);
  constexpr double kRounding = 1e-6;  // s
  if (tails[0] > kRounding) shared.anchors[0].push_back({ends.source, shared.seconds});
  if (tails[1] > kRounding) shared.anchors[1].push_back({ends.target, shared.seconds});
  return shared;
}

/// Transposes both sounds onto the blend of their fundamentals, and returns that. Each keeps its
/// formants, for the glide to move.
Voice meet_in_pitch(std::array<Model, 2>& models, const Voice& a, const Voice& b,
                    const Ramp& ramp) {
  Voice blend{merged_times(a.time, b.time), {}};
  std::array<std::vector<PitchCurve::Point>, 2> curves;
  for (const double time : blend.time) {
    const double interval = fundamental_at(b, time) / fundamental_at(a, time);
    const double amount = ramp.at(time);
    blend.fundamental.push_back(fundamental_at(a, time) * std::pow(interval, amount));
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

Model morph(Model a, Model b, std::span<const Amount> amounts, const PairMoments& pair_moments) {
  validate(a);
  validate(b);
  check(amounts);
  const Ramp given({amounts.begin(), amounts.end()});
  if (!given.moves() && given.at(0) == 0) return a;
  if (!given.moves() && given.at(0) == 1) return b;
  if (a.length == 0 || b.length == 0) throw Error("a model with no samples cannot be morphed");
  const TimeMap::Anchor ends{a.seconds(), b.seconds()};
  SharedTime shared = shared_time(
      given, pair_moments ? pair_moments(a, b) : std::vector{TimeMap::Anchor{}, ends}, ends);
  const bool has_notes = has_current_notes(a) || has_current_notes(b);
  if (has_notes) {
    a = with_notes(std::move(a));
    b = with_notes(std::move(b));
  }
  number_after(a, b);
  const Ramp ramp(std::move(shared.amounts));
  const std::array powers{PowerCurve(a), PowerCurve(b)};
  const std::array maps{TimeMap(std::move(shared.anchors[0])),
                        TimeMap(std::move(shared.anchors[1]))};
  std::array<Model, 2> models{std::move(a), std::move(b)};
  std::array<Model, 2> noises;
  const std::size_t channels = std::max(models[0].channels, models[1].channels);
  for (std::size_t side = 0; side < 2; ++side) {
    Model& model = models[side];
    model.residual.reset();
    model = apply_warp(std::move(model), {maps[side], {}, {}}, transform::uncorrected());
    model = crop(std::move(model), 0, shared.seconds);
    noises[side] = spread(noise_of(model), channels);
    model.noise = {};
  }
  const int lower_rate = std::min(models[0].rate, models[1].rate);
  conform(models[0], models[1]);
  std::optional<Voice> fundamental;
  FormantGlide glide;
  if (const auto of_a = find_fundamental(models[0]), of_b = find_fundamental(models[1]);
      of_a && of_b) {
    if (!pairs_by_label(models)) glide = FormantGlide(models, {*of_a, *of_b}, ramp, lower_rate);
    fundamental = meet_in_pitch(models, *of_a, *of_b, ramp);
  }

  PartialBlender blender(pair_partials(models, fundamental), models[0], ramp, fundamental, glide);
  // Short events have no partners, so those of one sound fade out as the other's fade in.
  for (const std::size_t side : {0, 1}) {
    scale_events(models[side], [&](double time, double hz) {
      return (side == 0 ? 1 - ramp.at(time) : ramp.at(time)) * blender.gain_left(side, time, hz);
    });
  }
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
  result.partials = blender.blend();
  result.voices.clear();
  if (fundamental) result.voices.push_back(*fundamental);
  drop_unused_voices(result);
  const auto blend_bands = [&ramp](double time) -> BandRule {
    return [amount = ramp.at(time)](double, double x, double y) {
      return dsp::square(blend_amplitude(std::sqrt(x), std::sqrt(y), amount));
    };
  };
  result.noise = blend_noise(noises[0], noises[1], blend_bands, 0,
                             std::bind_front(&FormantGlide::source_of, &glide));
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

Model morph(Model a, Model b, std::span<const Amount> amounts) {
  return morph(std::move(a), std::move(b), amounts, {});
}

Model morph(Model a, Model b, double amount) {
  return morph(std::move(a), std::move(b), std::array{Amount{0, amount}});
}

}  // namespace partita::edit
