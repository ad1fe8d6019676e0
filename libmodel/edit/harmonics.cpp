#include "libmodel/edit/harmonics.hpp"

#include <algorithm>

#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::edit {
namespace {

constexpr double kHopSeconds = 0.01;
constexpr std::size_t kStrongest = 16;
constexpr double kLowestHz = 40;
constexpr double kLeastShare = 0.75;  // of a frame's amplitude, for it to have a fundamental

struct Peak {
  double hz, amplitude;
};

/// How far a frequency may be from a multiple, in fundamentals. Stiff strings run sharp.
double slack(double multiple) { return std::min(0.05 + 0.01 * multiple, 0.2); }

/// The strongest partials at every hop.
std::vector<std::vector<Peak>> sample_frames(const Model& model) {
  std::vector<std::vector<Peak>> frames(static_cast<std::size_t>(model.seconds() / kHopSeconds) +
                                        1);
  const Knots& knots = model.partials.knots;
  const auto frame_from = [&](double time) -> std::size_t {
    return std::clamp<double>(std::ceil(time / kHopSeconds), 0, frames.size());
  };
  const auto stronger = [](const Peak& a, const Peak& b) { return a.amplitude > b.amplitude; };
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    for (std::size_t k = model.partials.offsets[p]; k + 1 < model.partials.offsets[p + 1]; ++k) {
      for (std::size_t m = frame_from(knots.time[k]); m < frame_from(knots.time[k + 1]); ++m) {
        const double share =
            (m * kHopSeconds - knots.time[k]) / (knots.time[k + 1] - knots.time[k]);
        const Peak peak{std::lerp<double>(knots.frequency[k], knots.frequency[k + 1], share),
                        std::lerp(row_amplitude(knots.amplitude, k, model.channels),
                                  row_amplitude(knots.amplitude, k + 1, model.channels), share)};
        auto& frame = frames[m];
        frame.insert(std::upper_bound(frame.begin(), frame.end(), peak, stronger), peak);
        if (frame.size() > kStrongest) frame.pop_back();
      }
    }
  }
  return frames;
}

/// The amplitude that multiples of `hz` explain, and the fundamental that fits them best.
Peak explained(std::span<const Peak> frame, double hz) {
  Peak sum{0, 0};
  for (const Peak& peak : frame) {
    const double multiple = std::round(peak.hz / hz);
    if (multiple < 1 || std::abs(peak.hz / hz - multiple) > slack(multiple)) continue;
    sum.hz += peak.amplitude * peak.hz / multiple;
    sum.amplitude += peak.amplitude;
  }
  return {sum.amplitude > 0 ? sum.hz / sum.amplitude : hz, sum.amplitude};
}

/// Every fraction of a fundamental explains as much as it does, so the highest that nearly equals
/// the best is taken.
Peak fundamental_of(std::span<const Peak> frame) {
  std::vector<Peak> candidates;
  double best = 0;
  for (const Peak& peak : frame.first(std::min<std::size_t>(frame.size(), 3))) {
    for (int multiple = 1; multiple <= 8 && peak.hz / multiple >= kLowestHz; ++multiple) {
      candidates.push_back(explained(frame, peak.hz / multiple));
      best = std::max(best, candidates.back().amplitude);
    }
  }
  Peak chosen{0, 0};
  for (const Peak& candidate : candidates) {
    if (candidate.amplitude >= 0.9 * best && candidate.hz > chosen.hz) chosen = candidate;
  }
  return chosen;
}

}  // namespace

std::optional<Voice> find_fundamental(const Model& model) {
  const auto frames = sample_frames(model);
  Voice raw;
  std::vector<double> weights;
  double voiced = 0;
  double total = 0;
  for (std::size_t m = 0; m < frames.size(); ++m) {
    double amplitude = 0;
    for (const Peak& peak : frames[m]) amplitude += peak.amplitude;
    total += amplitude;
    const Peak found = fundamental_of(frames[m]);
    if (found.amplitude <= kLeastShare * amplitude) continue;
    voiced += amplitude;
    raw.time.push_back(m * kHopSeconds);
    raw.fundamental.push_back(found.hz);
    weights.push_back(amplitude);
  }
  if (voiced <= 0.5 * total) return std::nullopt;

  // Drops the frames that disagree with most of the amplitude around them: octave errors and tails.
  constexpr std::size_t kReach = 10;
  Voice voice;
  for (std::size_t n = 0; n < weights.size(); ++n) {
    double balance = 0;
    for (std::size_t m = n - std::min(n, kReach); m < std::min(n + kReach + 1, weights.size());
         ++m) {
      const bool near = std::abs(std::log2(raw.fundamental[m] / raw.fundamental[n])) < 0.3;
      balance += near ? weights[m] : -0.5 * weights[m];
    }
    if (balance <= 0 || weights[n] < 0.01 * voiced / weights.size()) continue;
    voice.time.push_back(raw.time[n]);
    voice.fundamental.push_back(raw.fundamental[n]);
  }
  if (voice.time.empty()) return std::nullopt;
  return voice;
}

std::int32_t harmonic_number(const Knots& partial, const Voice& fundamental) {
  double sum = 0;
  double squares = 0;
  double total = 0;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double weight = knot_power(partial, k);
    const double multiple = partial.frequency[k] / fundamental_at(fundamental, partial.time[k]);
    sum += weight * multiple;
    squares += weight * multiple * multiple;
    total += weight;
  }
  if (!(total > 0)) return kNone;
  const double multiple = std::round(sum / total);
  const double variance = (squares - 2 * multiple * sum) / total + multiple * multiple;
  const bool follows =
      multiple >= 1 && multiple < 1e4 && variance < dsp::square(2 * slack(multiple));
  return follows ? static_cast<std::int32_t>(multiple) : kNone;
}

}  // namespace partita::edit
