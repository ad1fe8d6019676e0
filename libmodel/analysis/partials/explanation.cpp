#include "libmodel/analysis/partials/explanation.hpp"

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/pruning.hpp"
#include "libmodel/analysis/partials/spacing.hpp"
#include "libmodel/analysis/segments.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

// What a new knot must gain, over what it would in noise: chance gives that one time in twenty.
// It is not asked of a moving harmonic, whose own shimmer is much of the noise beside it.
constexpr double kLineGain = 3;
// Of the piece's own energy. A knot that gains more is taking in another sound.
constexpr double kMostGain = 1;
constexpr double kHalvesAtLeast = 0.7;  // of the closest spacing
// An error this far under the whole sound of its moment is not worth a knot: -40 and -50 dB. The
// gap keeps a knot that was just added from being dropped.
constexpr double kNegligibleGain = 1e-4;
constexpr double kNegligibleError = 1e-5;
// Of a knot's own variance in noise. At 1, the close harmonics of a tuba lose 1 dB of their fit.
constexpr double kPrunedNoise = 0.2;
// Transforms correct levels knot by knot, so one knot must not speak for much longer than an
// attack.
constexpr double kLongestPiece = 0.1;  // s

}  // namespace

Explanation::Explanation(const analysis::Segment& segment, const Settings& settings)
    : segment_(segment),
      remainder_(segment.remainder),
      backdrop_(segment.source),
      hop_(static_cast<double>(analysis::frame_hop(segment.source.rate())) / segment.source.rate()),
      tolerance_(dsp::db_to_amplitude(settings[analysis::kKnotTolerance])),
      refits_(settings.integer(analysis::kRefits) > 0) {}

analysis::Segment Explanation::rest() const {
  analysis::Segment rest = segment_;
  for (const Line& line : lines) synthesis::add_partial(rest.remainder, line, -1);
  return rest;
}

Line& Explanation::add(Line line) {
  remainder_.add(line, -1);
  return lines.emplace_back(std::move(line));
}

void Explanation::remove_if(const std::function<bool(const Line&)>& unwanted) {
  std::erase_if(lines, [&](const Line& line) {
    if (!unwanted(line)) return false;
    remainder_.add(line, 1);
    return true;
  });
}

void Explanation::replace(Line& line, Knots knots) {
  if (knots.time == line.time) return;
  remainder_.add(line, 1);
  static_cast<Knots&>(line) = std::move(knots);
  remainder_.add(line, -1);
}

void Explanation::fit(Line& line, Frequencies frequencies) {
  if (refits_) refit(line, remainder_, frequencies);
}

void Explanation::detail(Line& line) {
  if (!refits_) return;
  const auto is_worth_halving = [&](std::size_t k, double middle) {
    const double span = line.time[k + 1] - line.time[k];
    const Surroundings& around = line.at(middle);
    if (span / 2 < kHalvesAtLeast * closest_spacing(around.room_hz)) return false;
    // A triangular error of power p over the piece has the energy p * span / 6.
    const double own = (knot_power(line, k) + knot_power(line, k + 1)) / 2 * span / 6;
    const double least = (line.along_pitch ? 0 : kLineGain) * around.density +
                         dsp::square(tolerance_) * own +
                         kNegligibleGain * backdrop_.total(middle) * span / 6;
    if (least >= kMostGain * own) return false;
    const double gain = gain_of_halving(line, k, remainder());
    return gain > least && gain < kMostGain * own;
  };
  Knots finer;
  for (std::size_t k = 0; k < line.size(); ++k) {
    finer.append(line, k, k + 1);
    if (k + 1 == line.size()) break;
    const double middle = (line.time[k] + line.time[k + 1]) / 2;
    if (is_worth_halving(k, middle)) append_knot_at(finer, line, middle);
  }
  if (finer.size() == line.size()) return;
  static_cast<Knots&>(line) = std::move(finer);  // the new knots lie on the old path
  fit(line);
}

void Explanation::prune(Line& line) {
  replace(line, trimmed(line));
  std::vector<double> noise(line.size());
  for (std::size_t k = 0; k < line.size(); ++k) {
    noise[k] = kPrunedNoise * 2 * line.at(line.time[k]).density / seconds_at(line, k) +
               kNegligibleError * backdrop_.total(line.time[k]);
  }
  replace(line, pruned(line, tolerance_, noise, kLongestPiece));
}

}  // namespace partita::partials
