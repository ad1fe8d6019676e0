#include "libmodel/hearing/masking.hpp"

#include <algorithm>

#include "libmodel/dsp/math.hpp"

namespace partita::hearing {
namespace {

// Far below real masking thresholds: a weak peak may yet be the start of a strong partial.
constexpr float kMaskedDb = 36;
constexpr float kMaskSlopeDbPerErb = 6;
constexpr float kHighestThresholdDb = 25;

constexpr double kFloorDb = -48;         // the threshold in quiet, under the recording's level
constexpr double kLeastDensity = 1e-24;  // keeps the costs of a silent recording finite
// High filters are wide, so noise stands in for their detail better.
constexpr double kTrebleExponent = 0.8;
constexpr double kKneeHz = 230;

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

ErrorCost::ErrorCost(double loud) : loud_(static_cast<float>(std::max(loud, kLeastDensity))) {}

float ErrorCost::quiet() const { return loud_ * static_cast<float>(dsp::db_to_power(kFloorDb)); }

void ErrorCost::spread(std::span<const float> density, std::span<float> masker) const {
  const auto floor = static_cast<float>(dsp::db_to_power(kFloorDb));
  const std::size_t last = density.size() - 1;
  for (std::size_t b = 0; b <= last; ++b) {
    const float beside = density[b - (b > 0 ? 1 : 0)] + density[std::min(b + 1, last)];
    masker[b] = (density[b] + beside / 2) / (2 * loud_) + floor;
  }
}

float ErrorCost::unit_at(double hz) const {
  return loud_ * std::pow(1 + hz / kKneeHz, kTrebleExponent);
}

}  // namespace partita::hearing
