#include "libmodel/analysis/atoms/offset.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::atoms {

std::vector<float> offset_of(const Audio& audio, std::size_t block) {
  constexpr std::size_t kFewestBlocks = 3;  // for a median to outvote one thump
  constexpr double kLeastShare = 0.05;      // of the energy; the pursuit copes with less
  std::vector<float> means(audio.length() / block);
  if (means.size() < kFewestBlocks) return {};
  std::vector<float> offset;
  double energy = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    for (std::size_t n = 0; n < means.size(); ++n) {
      const auto samples = audio[c].subspan(n * block, block);
      means[n] = std::accumulate(samples.begin(), samples.end(), 0.0) / block;
    }
    const auto middle = means.begin() + means.size() / 2;
    std::ranges::nth_element(means, middle);
    offset.push_back(*middle);
    energy += dsp::square<double>(*middle) * audio.length();
  }
  if (!(energy > kLeastShare * dsp::energy_of(audio))) offset.clear();
  return offset;
}

}  // namespace partita::atoms
