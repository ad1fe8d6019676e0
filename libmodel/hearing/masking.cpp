#include "libmodel/hearing/masking.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"

namespace partita::hearing {
namespace {

// Far below real masking thresholds: a weak peak may yet be the start of a strong partial.
constexpr float kMaskedDb = 36;
constexpr float kMaskSlopeDbPerErb = 6;
constexpr float kHighestThresholdDb = 25;

}  // namespace

float threshold_rise_db(float hz) {
  constexpr float kMinimumDb = -5;  // of the formula, at 3.3 kHz
  const float khz = hz / 1000;
  const float db = 3.64F * std::pow(khz, -0.8F) - 6.5F * std::exp(-0.6F * dsp::square(khz - 3.3F)) +
                   1e-3F * dsp::square(khz * khz);
  return std::min(db - kMinimumDb, kHighestThresholdDb);
}

std::vector<bool> audible_tones(std::span<const float> hz, std::span<const float> level_db) {
  const std::size_t count = hz.size();
  std::vector<float> place(count);
  for (std::size_t p = 0; p < count; ++p) place[p] = kMaskSlopeDbPerErb * dsp::hz_to_erb(hz[p]);
  std::vector<float> mask(level_db.begin(), level_db.end());
  for (std::size_t p = 1; p < count; ++p) {
    mask[p] = std::max(mask[p], mask[p - 1] - (place[p] - place[p - 1]));
  }
  std::vector<bool> heard(count);
  for (std::size_t p = count; p-- > 0;) {
    if (p + 1 < count) mask[p] = std::max(mask[p], mask[p + 1] - (place[p + 1] - place[p]));
    heard[p] = level_db[p] > mask[p] - kMaskedDb && level_db[p] > threshold_rise_db(hz[p]);
  }
  return heard;
}

double loud_density(double level, int rate, std::size_t channels) {
  return dsp::square(level) * channels * rate / 44100;
}

}  // namespace partita::hearing
