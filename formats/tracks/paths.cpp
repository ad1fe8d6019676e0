#include "formats/tracks/paths.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::formats {
namespace {

/// How far the frequencies turn the phase from `knot` to the next, in radians.
double turn_after(const Knots& partial, std::size_t knot) {
  return dsp::kPi * (static_cast<double>(partial.frequency[knot]) + partial.frequency[knot + 1]) *
         (partial.time[knot + 1] - partial.time[knot]);
}

}  // namespace

void integrate_phases(Knots& partial, double first_phase) {
  partial.phase.clear();
  double phase = first_phase;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    if (k > 0) phase = dsp::wrap(phase + turn_after(partial, k - 1));
    partial.phase.insert(partial.phase.end(), partial.channels(), phase);
  }
}

bool phases_disagree(const Knots& partial) {
  // Phases that are drawn at random miss by 1.8 rad, and a fair analysis by a few tenths.
  constexpr double kRoughRadians = 1;
  // A steady miss detunes the partial. It counts if it can be heard, and is more than a few
  // ordinary misses add up to.
  constexpr double kAudibleDetuning = 0.002;  // 3.5 cents
  constexpr double kLeastDriftRadians = dsp::kPi;
  double weights = 0, misses = 0, squares = 0, turns = 0, drift = 0;
  for (std::size_t k = 0; k + 1 < partial.size(); ++k) {
    const double weight = static_cast<double>(partial.amplitude[k]) * partial.amplitude[k + 1];
    const double turn = turn_after(partial, k);
    const double miss = dsp::wrap(partial.phase[k + 1] - turn - partial.phase[k]);
    weights += weight;
    misses += weight * miss;
    squares += weight * miss * miss;
    turns += weight * turn;
    drift += weight > 0 ? miss : 0;
  }
  return squares > dsp::square(kRoughRadians) * weights ||
         (std::abs(misses) > kAudibleDetuning * turns && std::abs(drift) > kLeastDriftRadians);
}

Knots subdivided(const Knots& partial, Ramp ramp) {
  // Over a step of 3 dB, the two kinds of ramp differ by 0.13 dB.
  constexpr double kStepDb = 3;
  // What lies further below the louder end of a piece is masked by it, or by its neighbours.
  constexpr double kDeepestDb = 60;
  // A piece shorter than a period has no level to hear.
  constexpr double kShortestSeconds = 0.0005;
  Knots dense;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    dense.append(partial, k, k + 1);
    if (k + 1 == partial.size()) break;
    const double from = partial.amplitude[k];
    const double to = partial.amplitude[k + 1];
    if (from == 0 || to == 0) continue;  // linear in every program
    const double span_db = std::abs(20 * std::log10(to / from));
    const double depth_db = std::min(span_db, kDeepestDb);
    // A little leeway, so that steps which were made here are not parted again when read back.
    const int steps = static_cast<int>(std::ceil(depth_db / kStepDb - 0.01));
    for (int n = 0; n <= steps; ++n) {
      const double below_db = depth_db * (from > to ? n : steps - n) / std::max(steps, 1);
      const double amplitude = std::max(from, to) * std::pow(10, -below_db / 20);
      const double share = ramp == Ramp::kLinear ? (amplitude - from) / (to - from)
                                                 : std::log(amplitude / from) / std::log(to / from);
      const double time = std::lerp(partial.time[k], partial.time[k + 1], share);
      if (!(time >= dense.time.back() + kShortestSeconds &&
            time <= partial.time[k + 1] - kShortestSeconds))
        continue;
      append_knot_at(dense, partial, time);
      dense.amplitude.back() = amplitude;
    }
  }
  return dense;
}

void add_fades(Knots& partial) {
  constexpr double kFadeSeconds = 0.001;  // Loris's
  const auto add_silent = [&partial](Knots& to, std::size_t beside, double seconds) {
    to.append(partial, beside, beside + 1);
    to.time.back() += seconds;
    to.amplitude.back() = 0;
    to.phase.back() = dsp::wrap(to.phase.back() + dsp::kTau * to.frequency.back() * seconds);
  };
  Knots faded;
  // Nothing before time 0 is heard.
  if (partial.amplitude.front() > 0 && partial.time.front() > 0)
    add_silent(faded, 0, -kFadeSeconds);
  faded.append(partial, 0, partial.size());
  if (partial.amplitude.back() > 0) add_silent(faded, partial.size() - 1, kFadeSeconds);
  partial = std::move(faded);
}

}  // namespace partita::formats
