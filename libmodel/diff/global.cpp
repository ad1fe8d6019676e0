// Refines a global change from the parts that it pairs.
#include <algorithm>

#include "libmodel/diff/listening.hpp"
#include "libmodel/diff/overlay.hpp"
#include "libmodel/diff/parts.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/parallel.hpp"

namespace partita::diff {
namespace {

constexpr std::size_t kMostParts = 2000;    // of each kind; more would not move a median
constexpr double kPairingCents = 60;        // over two rows of the overlay, and under a semitone
constexpr double kLeastSpanSeconds = 0.05;  // over less, the error of two times swamps their slope
constexpr double kMostSlopeChange = 0.25;  // from the overlay's ratio; further, the pairs are wrong
constexpr double kSimplicityBonus = 1.25;  // how much more misfit a simpler map may have
constexpr double kStrongShare = 1e-6;      // of the product of two energies: 30 dB down in each
constexpr double kSameGainDb = 0.01;       // what rounding leaves of one gain on all parts
constexpr double kMostGainChangeDb = 3;    // the totals may correct the parts' gain by this much
constexpr double kRenderingSlackDb = 0.3;  // between two renderings of one sound
/// Partials give the transposition if there are this many, or one for each `kAtomsPerPartial`
/// atoms.
constexpr std::size_t kEnoughPartials = 3, kAtomsPerPartial = 10;
/// The slack in time of each round, as a share of the length. The first allows for the width of the
/// overlay's cells.
constexpr std::array kSlacks{1.0 / 200, 1.0 / 4000, 0.0};
/// A change this small may be the scatter of two analyses.
constexpr double kNearRatio = 0.05, kNearSemitones = 0.3;

using Parts = std::vector<std::vector<Component>>;  // by kind
using Pairs = std::vector<std::pair<Component, Component>>;

Parts strongest_parts(const Model& model) {
  Parts all;
  for (const PartKind& kind : part_kinds()) {
    std::vector<Component> parts(kind.count(model));
    for (std::size_t n = 0; n < parts.size(); ++n) parts[n] = kind.component(model, n);
    if (parts.size() > kMostParts && kind.has_pitch) {
      std::ranges::nth_element(parts, parts.begin() + kMostParts, std::greater{},
                               &Component::energy);
      parts.resize(kMostParts);
    }
    all.push_back(std::move(parts));
  }
  return all;
}

/// The pairs of one kind under `change`, as they are in their own models.
Pairs pair_up(std::span<const Component> a, std::span<const Component> b,
              const GlobalChange& change, const Reach& reach) {
  std::vector<Component> moved(a.begin(), a.end());
  for (Component& part : moved) {
    part.start = change.ratio * part.start + change.delay;
    part.end = change.ratio * part.end + change.delay;
    part.hz *= std::exp2(change.semitones / 12);
  }
  Pairs pairs;
  for (const Match& match : match_near(moved, b, reach).pairs)
    pairs.emplace_back(a[match.a], b[match.b]);
  return pairs;
}

/// Of an even count, the middle value nearer to 0: half of the parts do not make a global change.
double median(std::vector<double> values) {
  if (values.empty()) return 0;
  std::sort(values.begin(), values.end());
  const double low = values[(values.size() - 1) / 2];
  const double high = values[values.size() / 2];
  return std::clamp(0.0, low, high);
}

/// The median, or 0 if that is within `tolerance` or lost in the scatter.
double common_value(const std::vector<double>& values, double tolerance) {
  const double middle = median(values);
  std::vector<double> scatter;
  scatter.reserve(values.size());
  for (const double value : values) scatter.push_back(std::abs(value - middle));
  return std::abs(middle) > std::max(tolerance, median(scatter)) ? middle : 0;
}

struct Instant {
  double a, b;
  bool operator<(const Instant& other) const { return std::tie(a, b) < std::tie(other.a, other.b); }
};

/// Theil and Sen's slope, from pairs of instants half the list apart.
double robust_slope(std::span<const Instant> instants, double otherwise) {
  std::vector<double> slopes;
  const std::size_t half = (instants.size() + 1) / 2;
  for (std::size_t n = 0; n + half < instants.size(); ++n) {
    const double span = instants[n + half].a - instants[n].a;
    if (span > kLeastSpanSeconds) slopes.push_back((instants[n + half].b - instants[n].b) / span);
  }
  const double slope = median(slopes);
  return std::abs(slope / otherwise - 1) < kMostSlopeChange ? slope : otherwise;
}

/// The simplest time map through the instants that fits about as well as any.
void fit_line(std::vector<Instant> instants, double length_ratio, const Tolerances& tolerances,
              GlobalChange& change) {
  std::sort(instants.begin(), instants.end());
  const auto median_of = [&](const auto& value) {
    std::vector<double> values(instants.size());
    std::ranges::transform(instants, values.begin(), value);
    return median(std::move(values));
  };
  const auto delay_at = [&](double ratio) {
    return median_of([=](const Instant& at) { return at.b - ratio * at.a; });
  };
  const double slope = robust_slope(instants, change.ratio);
  std::vector<double> ratios;
  for (const Instant& at : std::span(instants).subspan(instants.size() / 2)) {
    if (at.a > 0 && at.b > 0) ratios.push_back(at.b / at.a);
  }
  const double through_zero = ratios.empty() ? slope : median(ratios);
  const std::array<std::pair<double, double>, 5> lines{
      {{1, 0}, {length_ratio, 0}, {1, delay_at(1)}, {through_zero, 0}, {slope, delay_at(slope)}}};
  std::array<double, lines.size()> misfits{};
  for (std::size_t n = 0; n < lines.size(); ++n) {
    // The mean of bounded errors: with few parts, a median would accept a line through half of
    // them.
    constexpr double kOutlierSeconds = 0.05;
    for (const Instant& at : instants) {
      misfits[n] +=
          std::min(std::abs(at.b - lines[n].first * at.a - lines[n].second), kOutlierSeconds) /
          instants.size();
    }
  }
  const double enough = kSimplicityBonus * std::ranges::min(misfits) + tolerances.ms / 1000;
  const auto plainest =
      std::ranges::find_if(misfits, [enough](double misfit) { return misfit <= enough; });
  std::tie(change.ratio, change.delay) = lines[plainest - misfits.begin()];
}

/// The pairs within 30 dB of the strongest: the weak ones of two analyses pair by chance.
Pairs strong(Pairs pairs) {
  double most = 0;
  for (const auto& [x, y] : pairs) most = std::max(most, x.energy * y.energy);
  std::erase_if(pairs, [most](const auto& pair) {
    return pair.first.energy * pair.second.energy < kStrongShare * most;
  });
  return pairs;
}

/// Returns whether most pairs agree on the gain.
bool refine(const Parts& a, const Parts& b, double length_ratio, double slack,
            const Tolerances& tolerances, GlobalChange& change) {
  std::vector<Instant> instants;
  std::array<std::vector<double>, 2> cents;  // of partials, and of atoms
  std::vector<double> gains;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const PartKind& kind = part_kinds()[k];
    Reach reach = kind.reach(kPairingCents);
    reach.seconds += slack;
    const bool partials = kind.name == "partials";
    for (const auto& [x, y] : strong(pair_up(a[k], b[k], change, reach))) {
      if (!kind.has_pitch || partials) instants.push_back({x.start, y.start});
      if (kind.has_pitch) {
        instants.push_back(partials ? Instant{x.end, y.end}
                                    : Instant{(x.start + x.end) / 2, (y.start + y.end) / 2});
        cents[partials ? 0 : 1].push_back(cents_of(y.hz) - cents_of(x.hz));
      }
      if (x.peak > 0 && y.peak > 0) gains.push_back(20 * std::log10(y.peak / x.peak));
    }
  }
  if (instants.empty()) return false;
  fit_line(std::move(instants), length_ratio, tolerances, change);
  // An atom's frequency lies on a grid, so atoms count only where they are nearly all there is.
  const bool by_partials =
      cents[0].size() >= kEnoughPartials || kAtomsPerPartial * cents[0].size() >= cents[1].size();
  const auto& shifts = cents[by_partials ? 0 : 1];
  if (!shifts.empty())
    change.semitones = std::round(100 * common_value(shifts, tolerances.cents)) / 1e4;
  change.db = std::round(1000 * common_value(gains, tolerances.db)) / 1000;
  return 2 * std::ranges::count_if(
                 gains, [&](double db) { return std::abs(db - change.db) < kSameGainDb; }) >
         std::ssize(gains);
}

double parametric_energy(const Model& model) {
  double energy = 0;
  for (const Layer layer : kLayers)
    energy += layer == Layer::kResidual ? 0 : layer_energy(model, layer);
  return energy;
}

double heard_gain_db(const Model& a, const Model& b, double delay) {
  const double db = rendered_gain_db(a, b, delay);
  return std::abs(db) > kRenderingSlackDb ? db : 0;
}

}  // namespace

std::optional<GlobalChange> find_global_change(const Model& a, const Model& b,
                                               const Tolerances& tolerances) {
  std::optional<GlobalChange> change = best_overlay(a, b);
  if (!change) {
    // An atom spreads a tone over far more bandwidth than a partial, so equal waveforms may have
    // different spectrograms.
    const auto delay = waveform_delay(a, b, 0);
    return delay ? std::optional(GlobalChange{1, *delay, 0, heard_gain_db(a, b, *delay)}) : change;
  }
  Parts in_a;
  Parts in_b;
  dsp::in_parallel([&] { in_a = strongest_parts(a); }, [&] { in_b = strongest_parts(b); });
  bool gain_is_uniform = false;
  for (const double slack : kSlacks) {
    gain_is_uniform =
        refine(in_a, in_b, b.seconds() / a.seconds(), slack * b.seconds(), tolerances, *change);
  }
  // Two analyses divide a sound differently, so their totals give the gain better than their parts.
  const double total_db =
      10 * std::log10(parametric_energy(b) / (change->ratio * parametric_energy(a)));
  if (change->db != 0 && !gain_is_uniform && std::abs(total_db - change->db) < kMostGainChangeDb) {
    change->db = std::abs(total_db) > tolerances.db ? total_db : 0;
  }
  // A length is rounded to a sample, so 1.5 is a better estimate than 1.4999987.
  const double round_ratio = std::round(change->ratio * 1e4) / 1e4;
  if (std::abs(round_ratio - change->ratio) * a.seconds() < 1.0 / b.rate)
    change->ratio = round_ratio;
  // Two analyses place their parts to within a hop or so, and a shared waveform to the sample.
  const bool is_plain = change->ratio == 1 && change->semitones == 0;
  const bool is_nearly_plain =
      std::abs(change->ratio - 1) < kNearRatio && std::abs(change->semitones) < kNearSemitones;
  if (is_plain || (is_nearly_plain && !gain_is_uniform)) {
    const double guess = change->delay + (change->ratio - 1) * a.seconds() / 2;
    if (const auto delay = waveform_delay(a, b, guess)) {
      if (gain_is_uniform) return GlobalChange{1, *delay, 0, change->db};
      // Atoms that overlap hold more energy, or less, than their sum says.
      const double heard = heard_gain_db(a, b, *delay);
      return GlobalChange{1, *delay, 0,
                          std::abs(heard - change->db) > kRenderingSlackDb ? heard : change->db};
    }
  }
  return change;
}

}  // namespace partita::diff
