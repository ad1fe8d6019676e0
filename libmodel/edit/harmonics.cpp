#include "libmodel/edit/harmonics.hpp"

#include <algorithm>

#include <partita/synthesis.hpp>

#include "libmodel/hearing/level.hpp"
#include "libmodel/hearing/pitch.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::edit {
namespace {

constexpr double kHopSeconds = 0.01;
constexpr std::size_t kStrongest = 16;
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

/// The amplitude that multiples of `hz` explain.
double explained(std::span<const Peak> frame, double hz) {
  double sum = 0;
  for (const Peak& peak : frame) {
    const double multiple = std::round(peak.hz / hz);
    if (multiple >= 1 && std::abs(peak.hz / hz - multiple) <= slack(multiple))
      sum += peak.amplitude;
  }
  return sum;
}

/// Imported partials come without voices.
std::vector<Voice> contours_of(const Model& model) {
  if (!model.voices.empty()) return model.voices;
  const Audio sound = synthesize(model, {{false, true, false, false, false}, {}});
  return hearing::track_pitch(sound, hearing::loud_level(sound));
}

}  // namespace

std::optional<Voice> find_fundamental(const Model& model) {
  const auto frames = sample_frames(model);
  std::vector<Peak> best(frames.size(), {0, 0});
  for (const Voice& contour : contours_of(model)) {
    const auto first =
        static_cast<std::size_t>(std::max(std::ceil(contour.time.front() / kHopSeconds), 0.0));
    for (std::size_t m = first; m < frames.size() && m * kHopSeconds <= contour.time.back(); ++m) {
      const double hz = fundamental_at(contour, m * kHopSeconds);
      const double amplitude = explained(frames[m], hz);
      if (amplitude > best[m].amplitude) best[m] = {hz, amplitude};
    }
  }
  Voice voice;
  double voiced = 0;
  double total = 0;
  for (std::size_t m = 0; m < frames.size(); ++m) {
    double amplitude = 0;
    for (const Peak& peak : frames[m]) amplitude += peak.amplitude;
    total += amplitude;
    if (best[m].amplitude <= kLeastShare * amplitude) continue;
    voiced += amplitude;
    voice.time.push_back(m * kHopSeconds);
    voice.fundamental.push_back(static_cast<float>(best[m].hz));
  }
  if (2 * voiced <= total) return std::nullopt;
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
