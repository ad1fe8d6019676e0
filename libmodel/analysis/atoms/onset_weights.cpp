#include "libmodel/analysis/atoms/onset_weights.hpp"

#include <algorithm>

#include "libmodel/dsp/window.hpp"
#include "libmodel/model/attack_map.hpp"

namespace partita::atoms {
namespace {

// An atom's pre-echo may have this multiple of the energy that was there before the onset.
constexpr double kMostPreEcho = 2;
constexpr double kAttackSeconds = 0.012;  // about the time resolution of hearing

}  // namespace

void OnsetWeights::apply(const DictionaryScale& scale, std::int64_t centre,
                         std::span<float> weights) const {
  const double length = scale.length / rate;
  const double start = (centre - first) / rate - length / 2;
  const auto before = [&](double time) { return dsp::hann_energy_share((time - start) / length); };
  const auto bin = [&](std::size_t band) {
    const double hz = band < kOnsetBandsHz.size() ? kOnsetBandsHz[band] : rate;
    return static_cast<std::size_t>(std::min<double>(std::ceil(hz * length), weights.size()));
  };
  auto onset = std::ranges::upper_bound(onsets, start - kAttackSeconds, {}, &Onset::time);
  for (; onset != onsets.end() && onset->time < start + length; ++onset) {
    // Nothing is heard before the recording starts, and only an attack must stay sharp.
    if (!onset->impulsive && onset->time + first / rate < kHoldBeforeSeconds) continue;
    const double ahead = before(onset->time - kHoldBeforeSeconds);
    const double spill = guard ? std::min(ahead, 1 - before(onset->time)) : 0;
    const double most_rise_db = dsp::power_to_db(kMostPreEcho / std::max(spill, 1e-12));
    // The thresholds under the atom are averaged, as they are in frequency.
    const double in_attack = before(onset->time + kAttackSeconds) - ahead;
    const auto lift = static_cast<float>(1 / (1 - in_attack + in_attack / attack));
    for (std::size_t b = 0; b < kOnsetBandsHz.size(); ++b) {
      const bool is_struck = onset->impulsive && onset->marks(kOnsetBandsHz[b]);
      const float factor = onset->rise_db[b] > most_rise_db ? 0 : is_struck ? lift : 1;
      for (std::size_t k = bin(b), end = bin(b + 1); k < end; ++k) weights[k] *= factor;
    }
  }
}

}  // namespace partita::atoms
