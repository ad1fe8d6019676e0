#include "libmodel/analysis/partials/remainder.hpp"

#include <algorithm>

#include "libmodel/dsp/decimation.hpp"
#include "libmodel/hearing/level.hpp"
#include "libmodel/synthesis/partials.hpp"

namespace partita::partials {
namespace {

constexpr int kLeastLowRate =
    11000;                           // Hz; lower, and the cost of each piece outweighs its samples'
constexpr double kFlatShare = 0.44;  // of the lowered rate, which the filter leaves untouched
constexpr double kOverlapHz = 500;   // tracks this far apart do not disturb each other's fit

}  // namespace

Remainder::Remainder(const Audio& sound) : full_(sound) {
  int factor = 1;
  while (sound.rate() % (2 * factor) == 0 && sound.rate() / (2 * factor) >= kLeastLowRate)
    factor *= 2;
  if (factor == 1) return;
  std::vector<std::vector<float>> channels(sound.channels());
  for (std::size_t c = 0; c < channels.size(); ++c) channels[c] = dsp::decimate(sound[c], factor);
  low_ = Audio(sound.rate() / factor, std::move(channels));
  low_top_hz_ = kFlatShare * low_.rate();
}

void Remainder::add(const Knots& track, float gain) {
  const auto [lowest, highest] = std::ranges::minmax(track.frequency);
  if (low_top_hz_ > 0 && lowest < low_top_hz_ + kOverlapHz)
    synthesis::add_partial(low_, track, gain);
  if (highest > low_top_hz_ - kOverlapHz) synthesis::add_partial(full_, track, gain);
}

std::vector<double> Remainder::powers(double seconds) const {
  const auto power = [seconds](const Audio& sound, std::size_t block) {
    const double step = seconds * sound.rate();
    return hearing::mean_square(sound, std::llround(block * step),
                                std::llround((block + 1) * step));
  };
  std::vector<double> least(static_cast<std::size_t>(full_.seconds() / seconds) + 1);
  for (std::size_t n = 0; n < least.size(); ++n) {
    least[n] = low_top_hz_ > 0 ? std::min(power(low_, n), power(full_, n)) : power(full_, n);
  }
  return least;
}

}  // namespace partita::partials
