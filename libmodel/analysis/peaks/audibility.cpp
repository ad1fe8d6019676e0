#include "libmodel/analysis/peaks/audibility.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"
#include "libmodel/hearing/masking.hpp"

namespace partita::peaks {
namespace {

using analysis::Peaks;

constexpr float kClearanceDb = 10;  // a close neighbour this much stronger has caused the peak

}  // namespace

Peaks audible(const Peaks& peaks, double floor, double clearance_hz) {
  const std::size_t count = peaks.size();
  if (count == 0) return {};
  const std::size_t channels = peaks.amplitude.size() / count;
  std::vector<float> level(count);
  for (std::size_t p = 0; p < count; ++p) {
    double power = 0;
    for (std::size_t c = 0; c < channels; ++c) {
      power += dsp::square(peaks.amplitude[p * channels + c] / floor);
    }
    level[p] = dsp::power_to_db(power);
  }
  const std::vector<bool> unmasked = hearing::audible_tones(peaks.frequency, level);
  Peaks kept;
  std::size_t zone = 0;
  for (std::size_t p = 0; p < count; ++p) {
    const float hz = peaks.frequency[p];
    bool heard = unmasked[p];
    while (peaks.frequency[zone] < hz - clearance_hz) ++zone;
    for (std::size_t q = zone; q < count && peaks.frequency[q] <= hz + clearance_hz; ++q) {
      heard = heard && level[p] > level[q] - kClearanceDb;
    }
    if (heard) append_peak(kept, peaks, p);
  }
  return kept;
}

}  // namespace partita::peaks
