#include <partita/diff.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include <partita/error.hpp>
#include <partita/transform.hpp>

#include "libmodel/diff/examination.hpp"
#include "libmodel/diff/parts.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/crop.hpp"
#include "libmodel/synthesis/residual.hpp"
#include "libmodel/transform/correction.hpp"

namespace partita::diff {
namespace {

using Kind = Change::Kind;

/// Sets `values` to `value(n)` for each n below `count`, in parallel.
template <class T, class Value>
void fill(std::vector<T>& values, std::size_t count, Value value) {
  constexpr std::size_t kPerTask = 2048;
  values.resize(count);
  dsp::parallel_for((count + kPerTask - 1) / kPerTask, [&](std::size_t task) {
    for (std::size_t n = task * kPerTask; n < std::min((task + 1) * kPerTask, count); ++n)
      values[n] = value(n);
  });
}

template <class Value>
auto tabulate(std::size_t count, Value value) {
  std::vector<decltype(value(0))> values;
  fill(values, count, value);
  return values;
}

/// For each kind of part, those that have an exact copy in the other model.
std::vector<Matching> find_copies(const Model& a, const Model& b) {
  std::vector<Matching> copies;
  for (const PartKind& kind : part_kinds()) {
    const auto prints = [&kind](const Model& model) {
      return tabulate(kind.count(model), [&](std::size_t n) { return kind.fingerprint(model, n); });
    };
    copies.push_back(match_equal(prints(a), prints(b)));
  }
  return copies;
}

/// A global change would have left no sounding part as it was.
bool many_are_copies(std::span<const Matching> copies) {
  std::size_t copied = 0;
  std::size_t fewest_left = 0;
  for (const Matching& matching : copies.subspan(1)) {
    copied += matching.pairs.size();
    fewest_left += std::min(matching.only_a.size(), matching.only_b.size());
  }
  constexpr std::size_t kOthersPerCopy = 9;  // a tenth of the parts cannot be equal by chance
  return kOthersPerCopy * copied >= fewest_left;
}

std::vector<Change> part_changes(const PartKind& kind, const Model& a, const Model& b,
                                 const Matching& copies, const Tolerances& tolerances) {
  const auto describe = [&kind](const Model& model, const std::vector<std::size_t>& indices) {
    return tabulate(indices.size(),
                    [&](std::size_t n) { return kind.component(model, indices[n]); });
  };
  const auto in_a = describe(a, copies.only_a);
  const auto in_b = describe(b, copies.only_b);
  const Matching near = match_near(in_a, in_b, kind.reach(tolerances.reach_cents));
  const double floor = dsp::db_to_amplitude(tolerances.floor_db);
  const auto counts = [&](const Component& part) {
    return part.peak >= floor || kind.name == "onsets";
  };

  std::vector<Change> changes;
  changes.reserve(near.pairs.size() + near.only_a.size() + near.only_b.size());
  fill(changes, near.pairs.size(), [&](std::size_t n) {
    const Component& x = in_a[near.pairs[n].a];
    const Component& y = in_b[near.pairs[n].b];
    const Match match{copies.only_a[near.pairs[n].a], copies.only_b[near.pairs[n].b]};
    Change change{Kind::kChanged, x, match.a, match.b, {}};
    if (!counts(x) && !counts(y)) return change;
    change.by = kind.deviation(a, b, match);
    change.by.db = dsp::power_to_db((y.energy + 1e-30) / (x.energy + 1e-30));
    change.by.start_ms = 1000 * (y.start - x.start);
    change.by.end_ms = 1000 * (y.end - x.end);
    return change;
  });
  std::erase_if(changes, [&](const Change& change) {
    return !change.by.moved(tolerances) && std::abs(change.by.radians) <= tolerances.radians;
  });
  for (const std::size_t n : near.only_a) {
    if (counts(in_a[n])) changes.push_back({Kind::kRemoved, in_a[n], copies.only_a[n], {}, {}});
  }
  for (const std::size_t n : near.only_b) {
    if (counts(in_b[n])) changes.push_back({Kind::kAdded, in_b[n], {}, copies.only_b[n], {}});
  }
  return changes;
}

/// Sorts small keys, because a `Change` is slow to move and there can be millions.
void sort_strongest_first(std::vector<Change>& changes) {
  std::vector<std::pair<double, std::size_t>> keys(changes.size());
  for (std::size_t n = 0; n < keys.size(); ++n) keys[n] = {-changes[n].place.energy, n};
  dsp::parallel_sort(keys);
  for (std::size_t n = 0; n < keys.size(); ++n) {
    // Follows one cycle of the permutation.
    std::size_t at = n;
    const Change first = changes[n];
    for (; keys[at].second != n; at = std::exchange(keys[at].second, at))
      changes[at] = changes[keys[at].second];
    changes[at] = first;
    keys[at].second = at;
  }
}

std::vector<LayerDifference> layer_differences(const Model& a, const Model& b,
                                               std::span<const Matching> copies,
                                               const Tolerances& tolerances) {
  const std::size_t kinds = part_kinds().size();
  std::vector<LayerDifference> layers(kinds + 2);
  dsp::parallel_for(layers.size(), [&](std::size_t n) {
    if (n < kinds) {
      const PartKind& kind = part_kinds()[n];
      layers[n] = {std::string(kind.name), kind.count(a), kind.count(b),
                   part_changes(kind, a, b, copies[n], tolerances)};
    } else {
      const Layer layer = n == kinds ? Layer::kNoise : Layer::kResidual;
      layers[n] = {std::string(name_of(layer)), layer_count(a, layer), layer_count(b, layer),
                   (layer == Layer::kNoise ? noise_changes : residual_changes)(a, b, tolerances)};
    }
    sort_strongest_first(layers[n].changes);
  });
  return layers;
}

/// A model that was imported, or written by hand, has no provenance to differ in.
template <class Value>
void add_properties(std::vector<Property>& properties, const std::map<std::string, Value>& a,
                    const std::map<std::string, Value>& b) {
  if (a.empty() || b.empty()) return;
  std::set<std::string> names;
  for (const auto* values : {&a, &b}) {
    for (const auto& entry : *values) names.insert(entry.first);
  }
  for (const std::string& name : names) {
    const auto text = [&name](const std::map<std::string, Value>& values) {
      return values.contains(name) ? fmt::format("{}", values.at(name)) : "unset";
    };
    if (text(a) != text(b)) properties.push_back({name, text(a), text(b)});
  }
}

std::vector<Property> differing_properties(const Model& a, const Model& b,
                                           const GlobalChange& global,
                                           const Tolerances& tolerances) {
  std::vector<Property> properties;
  if (a.rate != b.rate)
    properties.push_back({"rate", std::to_string(a.rate), std::to_string(b.rate)});
  if (a.channels != b.channels)
    properties.push_back({"channels", std::to_string(a.channels), std::to_string(b.channels)});
  if (1000 * std::abs(global.ratio * a.seconds() + global.delay - b.seconds()) > tolerances.ms) {
    properties.push_back(
        {"seconds", fmt::format("{:.4f}", a.seconds()), fmt::format("{:.4f}", b.seconds())});
  }
  add_properties(properties, a.provenance.estimators, b.provenance.estimators);
  add_properties(properties, a.provenance.parameters, b.provenance.parameters);
  return properties;
}

void amplify(Model& model, double gain) {
  const auto scale = [gain](std::span<float> values) {
    for (float& value : values) value *= gain;
  };
  for (Transient& transient : model.transients) scale(transient.amplitude);
  scale(model.partials.knots.amplitude);
  scale(model.atoms.amplitude);
  scale(model.noise.gain);
  for (std::size_t c = 0; model.residual && c < model.channels; ++c)
    scale(model.residual->samples[c]);
}

/// `settings` are those of the transforms that are to be repeated.
Model moved_by(Model a, const Model& b, const GlobalChange& change, const Settings& settings) {
  // A warp adds the layers to a residual. That is right only if B's includes them too.
  std::optional<Residual> set_aside;
  const auto curve = PitchCurve::from_semitones(change.semitones);
  const Warp warp{TimeMap(change.ratio), curve, curve};
  if (!warp.is_identity() &&
      (!b.residual || (b.residual->warp.is_identity() && !b.residual->includes_layers)))
    set_aside.swap(a.residual);
  // In two steps, as the tools do it: one step would add knots in other places.
  a = apply_warp(apply_warp(std::move(a), {warp.time, {}, {}}, settings), {{}, curve, curve},
                 settings);
  if (change.delay != 0) {
    const double end = std::max(a.seconds(), -change.delay);
    a = cut(std::move(a), -change.delay, end, synthesis::render_residual);
  }
  if (set_aside)
    a.residual = Residual{std::move(set_aside->samples), set_aside->warp.then(warp),
                          set_aside->includes_layers};
  amplify(a, dsp::db_to_amplitude(change.db));
  return a;
}

std::size_t count_changes(std::span<const LayerDifference> layers) {
  std::size_t count = 0;
  for (const LayerDifference& layer : layers) count += layer.changes.size();
  return count;
}

void check(const Tolerances& given) {
  if (given.cents >= 0 && given.db >= 0 && given.ms >= 0 && given.radians >= 0 &&
      given.reach_cents >= 1 && !std::isnan(given.floor_db)) {
    return;
  }
  throw UsageError("each tolerance must be 0 or more, and the reach at least 1 cent");
}

}  // namespace

bool Deviation::moved(const Tolerances& tolerances) const {
  return std::abs(peak_cents) > tolerances.cents || std::abs(larger(db, peak_db)) > tolerances.db ||
         std::abs(larger(start_ms, end_ms)) > tolerances.ms || !other.empty();
}

std::size_t LayerDifference::count(Change::Kind kind) const {
  return std::ranges::count(changes, kind, &Change::kind);
}

bool Difference::any() const {
  return global.any() || !properties.empty() ||
         std::ranges::any_of(layers,
                             [](const LayerDifference& layer) { return !layer.changes.empty(); });
}

Model aligned(Model a, const Model& b, const GlobalChange& change) {
  validate(a);
  return moved_by(std::move(a), b, change, transform::settings_of(b));
}

Examination::Examination(const Model& a, const Model& b, const Tolerances& tolerances)
    : a_(a), b_(b), tolerances_(tolerances) {
  check(tolerances);
  dsp::in_parallel([&] { validate(a); }, [&] { validate(b); });
  copies_ = find_copies(a, b);
  shares_parts_ = many_are_copies(copies_);
  linked_ = shares_parts_ || !tolerances.global;
  if (!linked_) {
    const std::optional<GlobalChange> change = find_global_change(a, b, tolerances);
    linked_ = change.has_value();
    difference.global = change.value_or(GlobalChange{});
  }
  difference.properties = differing_properties(a, b, difference.global, tolerances);
}

const Matching& Examination::partial_copies() const {
  const auto kinds = part_kinds();
  return copies_[std::ranges::find(kinds, name_of(Layer::kPartials), &PartKind::name) -
                 kinds.begin()];
}

void Examination::compare_layers() {
  const GlobalChange& global = difference.global;
  if (!global.any()) {
    difference.layers = layer_differences(a_, b_, copies_, tolerances_);
    return;
  }
  Tolerances loose = tolerances_;
  loose.radians = dsp::kPi;  // the least error in a ratio adds up to whole cycles
  std::vector<Settings> guesses{transform::settings_of(b_)};
  // Without a record of how B was transformed, the default settings may explain it better.
  if (b_.provenance.parameters.empty() && (global.ratio != 1 || global.semitones != 0))
    guesses.emplace_back();
  for (const Settings& settings : guesses) {
    Model moved = moved_by(a_, b_, global, settings);
    std::vector<Matching> copies = find_copies(moved, b_);
    std::vector<LayerDifference> layers = layer_differences(moved, b_, copies, loose);
    if (moved_ && count_changes(layers) >= count_changes(difference.layers)) continue;
    moved_ = std::move(moved);
    copies_ = std::move(copies);
    difference.layers = std::move(layers);
    if (count_changes(difference.layers) == 0) break;
  }
  for (std::size_t k = 0; k < part_kinds().size(); ++k) {
    LayerDifference& layer = difference.layers[k];
    if (layer.count_a == part_kinds()[k].count(a_)) continue;
    // The change dropped some parts, so the others are no longer at their places in A.
    for (Change& change : layer.changes) change.index_a.reset();
    layer.count_a = part_kinds()[k].count(a_);
  }
}

Difference compare(const Model& a, const Model& b, const Tolerances& tolerances) {
  Examination examination(a, b, tolerances);
  examination.compare_layers();
  return std::move(examination.difference);
}

}  // namespace partita::diff
