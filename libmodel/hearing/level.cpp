#include "libmodel/hearing/level.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/vectors.hpp"

namespace partita::hearing {

double mean_square(const Audio& audio, std::int64_t first, std::int64_t last) {
  const auto length = static_cast<std::int64_t>(audio.length());
  const auto begin = std::clamp<std::int64_t>(first, 0, length);
  const auto end = std::clamp(last, begin, length);
  double sum = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto samples = audio[c].subspan(begin, end - begin);
    sum += dsp::dot(samples, samples);
  }
  return begin < end ? sum / static_cast<double>((last - first) * audio.channels()) : 0;
}

double loud_level(const Audio& audio) {
  const std::int64_t block = std::max(audio.rate() / 10, 1);
  const auto length = static_cast<std::int64_t>(audio.length());
  std::vector<double> powers;
  for (std::int64_t first = 0; first < length; first += block) {
    const double power = mean_square(audio, first, std::min(first + block, length));
    if (power > 0) powers.push_back(power);
  }
  if (powers.empty()) return 0;
  const auto loud = powers.begin() + powers.size() * 19 / 20;
  std::ranges::nth_element(powers, loud);
  return std::sqrt(*loud);
}

}  // namespace partita::hearing
