#include "libmodel/analysis/peaks/audibility.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"

namespace partita::peaks {
namespace {

using analysis::Peaks;

constexpr float kClearanceDb = 10;
// Far below real masking thresholds: a weak peak may yet be the start of a strong partial.
constexpr float kMaskedDb = 36;
constexpr float kMaskSlopeDbPerErb = 6;

/// Terhardt's threshold in quiet, above its minimum. The cap keeps a clear tone at either end of
/// the spectrum a partial, since playback may be loud or transposed.
float threshold_rise_db(float hz) {
  const float khz = hz / 1000;
  const float db = 3.64F * std::pow(khz, -0.8F) - 6.5F * std::exp(-0.6F * dsp::square(khz - 3.3F)) +
                   1e-3F * dsp::square(khz * khz);
  return std::min(db + 5, 25.0F);
}

}  // namespace

void append_peak(Peaks& to, const Peaks& from, std::size_t peak) {
  const std::size_t channels = from.amplitude.size() / from.size();
  to.frequency.push_back(from.frequency[peak]);
  for (std::size_t at = peak * channels; at < (peak + 1) * channels; ++at) {
    to.amplitude.push_back(from.amplitude[at]);
    to.phase.push_back(from.phase[at]);
  }
}

Peaks audible(const Peaks& peaks, double floor, double clearance_hz) {
  const std::size_t count = peaks.size();
  if (count == 0) return {};
  const std::size_t channels = peaks.amplitude.size() / count;
  std::vector<float> level(count);
  std::vector<float> place(count);
  for (std::size_t p = 0; p < count; ++p) {
    double power = 0;
    for (std::size_t c = 0; c < channels; ++c) {
      power += dsp::square(peaks.amplitude[p * channels + c] / floor);
    }
    level[p] = dsp::power_to_db(power);
    place[p] = kMaskSlopeDbPerErb * dsp::hz_to_erb(peaks.frequency[p]);
  }
  std::vector<float> mask = level;
  for (std::size_t p = 1; p < count; ++p) {
    mask[p] = std::max(mask[p], mask[p - 1] - (place[p] - place[p - 1]));
  }
  for (std::size_t p = count - 1; p > 0; --p) {
    mask[p - 1] = std::max(mask[p - 1], mask[p] - (place[p] - place[p - 1]));
  }
  Peaks kept;
  std::size_t zone = 0;
  for (std::size_t p = 0; p < count; ++p) {
    const float hz = peaks.frequency[p];
    bool heard = level[p] > mask[p] - kMaskedDb && level[p] > threshold_rise_db(hz);
    while (peaks.frequency[zone] < hz - clearance_hz) ++zone;
    for (std::size_t q = zone; q < count && peaks.frequency[q] <= hz + clearance_hz; ++q) {
      heard = heard && level[p] > level[q] - kClearanceDb;
    }
    if (heard) append_peak(kept, peaks, p);
  }
  return kept;
}

}  // namespace partita::peaks
