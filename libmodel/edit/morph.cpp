// Between two sounds: both are brought to one length and pitch, then paired partials are blended.
#include <algorithm>
#include <map>
#include <numeric>

#include <partita/error.hpp>
#include <partita/transform.hpp>

#include "libmodel/edit/harmonics.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/noise_spectrum.hpp"
#include "libmodel/synthesis/span_index.hpp"
#include "libmodel/transform/correction.hpp"

namespace partita::edit {
namespace {

using Side = std::vector<Partial>;

/// The partials of each sound that become one.
struct Pair {
  std::array<Side, 2> sides;
  std::int32_t label = kNone, harmonic = kNone;
};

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
std::vector<double> knot_times(Pair& pair) {
  constexpr double kClosest = 0.001;  // s; closer knots would add nothing that is heard
  std::vector<double> times;
  for (Side& side : pair.sides) {
    std::ranges::stable_sort(side, {}, [](const Partial& partial) { return partial.time.front(); });
    for (const Partial& partial : side) {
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

/// Appends the blend of two knots, one of which may be absent. The phase follows the frequency,
/// and each channel keeps its blended lead over the others.
void append_blend(Partial& to, double time, const Knots& a, const Knots& b, double amount,
                  double& phase) {
  const Knots& first = a.size() > 0 ? a : b;
  const Knots& second = b.size() > 0 ? b : a;
  const float hz = std::pow(first.frequency[0], 1 - amount) * std::pow(second.frequency[0], amount);
  if (to.size() > 0)
    phase += dsp::kPi * (static_cast<double>(to.frequency.back()) + hz) * (time - to.time.back());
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

void add_blend(Partials& to, Pair& pair, double amount) {
  const std::vector<double> times = knot_times(pair);
  Distiller of_a(pair.sides[0]);
  Distiller of_b(pair.sides[1]);
  Partial partial;
  partial.label = pair.label;
  partial.harmonic = pair.harmonic;
  double phase = 0;
  for (const double time : times) {
    const Knots a = of_a.at(time);
    const Knots b = of_b.at(time);
    if (a.size() + b.size() > 0) {
      if (partial.size() == 0) phase = (a.size() > 0 ? a : b).phase[0];
      append_blend(partial, time, a, b, amount, phase);
    } else {
      if (partial.size() > 1) to.push_back(partial);
      truncate(partial, 0);
    }
  }
  if (partial.size() > 1) to.push_back(partial);
}

/// Finds the partials that sound with another, the nearest in frequency first.
class Neighbours {
 public:
  /// About a critical band; further is heard as a glide.
  static constexpr double kFarthestOctaves = 0.25;

  Neighbours(std::span<const Component> parts, double seconds) {
    constexpr double kRowPartials = 8;  // that sound at once in a row, on average
    std::vector<std::size_t> order(parts.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t n) { return parts[n].hz; });
    for (auto next = order.begin(); next != order.end();) {
      const auto first = next;
      std::vector<synthesis::SpanIndex::Span> spans;
      for (double sum = 0; next != order.end() && sum <= kRowPartials * seconds; ++next) {
        spans.push_back({parts[*next].start, parts[*next].end});
        sum += parts[*next].end - parts[*next].start;
      }
      rows_.push_back({parts[*first].hz,
                       parts[*(next - 1)].hz,
                       {first, next},
                       synthesis::SpanIndex(std::move(spans))});
    }
  }

  [[nodiscard]] std::vector<std::size_t> of(const Component& part) const {
    constexpr std::size_t kEnough = 48;  // bounds the work on a dense heap
    const double reach = std::exp2(kFarthestOctaves);
    std::vector<std::size_t> found;
    const auto visit = [&](const Row& row) {
      for (const std::size_t n : row.index.overlapping(part.start, part.end))
        found.push_back(row.members[n]);
    };
    auto above = std::ranges::lower_bound(rows_, part.hz, {}, &Row::high_hz);
    for (auto below = above; found.size() < kEnough;) {
      const bool goes_up = above != rows_.end() && above->low_hz <= part.hz * reach;
      const bool goes_down = below != rows_.begin() && (below - 1)->high_hz * reach >= part.hz;
      if (!goes_up && !goes_down) break;
      if (goes_up) visit(*above++);
      if (goes_down) visit(*--below);
    }
    return found;
  }

 private:
  struct Row {
    double low_hz, high_hz;
    std::vector<std::size_t> members;
    synthesis::SpanIndex index;
  };
  std::vector<Row> rows_;
};

/// Pairs each of the partials of `a`, strongest first, with the nearest of `b` that sounds with it.
void pair_neighbours(std::array<Model, 2>& loose, std::vector<Pair>& pairs) {
  const auto a = components(loose[0], Layer::kPartials);
  const auto b = components(loose[1], Layer::kPartials);
  const Neighbours neighbours(b, loose[1].seconds());
  std::vector<std::size_t> order(a.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](std::size_t n) { return a[n].energy; });
  std::vector<bool> taken(b.size());
  for (const std::size_t i : order) {
    Pair pair;
    pair.sides[0].push_back(loose[0].partials.at(i));
    double best = 0;
    std::size_t partner = 0;
    for (const std::size_t j : neighbours.of(a[i])) {
      if (taken[j]) continue;
      const double nearness =
          1 - std::abs(std::log2(a[i].hz / b[j].hz)) / Neighbours::kFarthestOctaves;
      const double shared = std::min(a[i].end, b[j].end) - std::max(a[i].start, b[j].start);
      const double merit =
          nearness * shared * std::min(a[i].peak, b[j].peak) / (b[j].end - b[j].start + 1e-9);
      if (merit > best) std::tie(best, partner) = std::pair(merit, j);
    }
    if (best > 0) {
      taken[partner] = true;
      pair.sides[1].push_back(loose[1].partials.at(partner));
    }
    pairs.push_back(std::move(pair));
  }
  for (std::size_t j = 0; j < b.size(); ++j) {
    if (!taken[j]) pairs.push_back({{Side{}, Side{loose[1].partials.at(j)}}});
  }
}

/// By label if both sounds have labels, else by harmonic number, and what is left by nearness.
std::vector<Pair> pair_partials(std::array<Model, 2>& models,
                                const std::optional<Voice>& fundamental) {
  const auto has_labels = [](const Model& model) {
    return std::ranges::any_of(model.partials.label, [](std::int32_t label) { return label > 0; });
  };
  const bool labelled = has_labels(models[0]) && has_labels(models[1]);
  std::map<std::int32_t, Pair> keyed;
  for (std::size_t side = 0; side < 2; ++side) {
    Partials loose;
    for (std::size_t p = 0; p < models[side].partials.size(); ++p) {
      Partial partial = models[side].partials.at(p);
      const std::int32_t key = labelled      ? partial.label
                               : fundamental ? harmonic_number(partial, *fundamental)
                                             : kNone;
      if (key <= 0) {
        loose.push_back(partial);
        continue;
      }
      (labelled ? keyed[key].label : keyed[key].harmonic) = key;
      keyed[key].sides[side].push_back(std::move(partial));
    }
    models[side].partials = std::move(loose);
  }
  std::vector<Pair> pairs;
  pairs.reserve(keyed.size());
  for (auto& entry : keyed) pairs.push_back(std::move(entry.second));
  pair_neighbours(models, pairs);
  return pairs;
}

/// Transposes both sounds onto the blend of their fundamentals, and returns that.
std::optional<Voice> meet_in_pitch(std::array<Model, 2>& models, double amount) {
  const auto a = find_fundamental(models[0]);
  const auto b = find_fundamental(models[1]);
  if (!a || !b) return std::nullopt;
  Voice blend{merged_times(a->time, b->time), {}};
  std::array<std::vector<PitchCurve::Point>, 2> curves;
  for (const double time : blend.time) {
    const double interval = fundamental_at(*b, time) / fundamental_at(*a, time);
    blend.fundamental.push_back(fundamental_at(*a, time) * std::pow(interval, amount));
    curves[0].push_back({time, std::pow(interval, amount)});
    curves[1].push_back({time, std::pow(interval, amount - 1)});
  }
  for (std::size_t side = 0; side < 2; ++side) {
    const PitchCurve curve(std::move(curves[side]));
    models[side] =
        apply_warp(std::move(models[side]), {{}, curve, curve}, transform::uncorrected());
  }
  return blend;
}

}  // namespace

Model morph(Model a, Model b, double amount) {
  validate(a);
  validate(b);
  require_within("a morph's amount", amount, 0, 1);
  if (amount == 0) return a;
  if (amount == 1) return b;
  if (a.length == 0 || b.length == 0) throw Error("a model with no samples cannot be morphed");
  const double seconds = std::lerp(a.seconds(), b.seconds(), amount);
  std::array<Model, 2> models{std::move(a), std::move(b)};
  std::array<Model, 2> noises;
  const std::size_t channels = std::max(models[0].channels, models[1].channels);
  for (std::size_t side = 0; side < 2; ++side) {
    Model& model = models[side];
    model.residual.reset();
    const TimeMap map(seconds / model.seconds());
    model = apply_warp(std::move(model), {map, {}, {}}, transform::uncorrected());
    noises[side] = spread(noise_of(model), channels);
    model.noise = {};
  }
  conform(models[0], models[1]);
  const std::optional<Voice> fundamental = meet_in_pitch(models, amount);

  Partials blended;
  for (Pair& pair : pair_partials(models, fundamental)) add_blend(blended, pair, amount);
  // Short events have no partners, so those of one sound fade out as the other's fade in.
  for (Model& model : models) {
    model.partials = {};
    model.voices.clear();
  }
  Model result = scale(std::move(models[0]), {}, 1 - amount, 1);
  add_events(result, scale(std::move(models[1]), {}, amount, 1));
  result.partials = std::move(blended);
  result.noise =
      blend_noise(noises[0], noises[1], always([amount](double, double x, double y) {
                    return dsp::square(blend_amplitude(std::sqrt(x), std::sqrt(y), amount));
                  }));
  return result;
}

}  // namespace partita::edit
