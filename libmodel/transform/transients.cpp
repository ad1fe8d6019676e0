// Transients move with their waveform intact, and keep their envelope under a pitch shift.
#include "libmodel/transform/layer_rules.hpp"

namespace partita::transform {

std::vector<Transient> warp_transients(const WarpContext& context,
                                       std::span<const std::size_t> chosen) {
  const std::size_t channels = context.model.channels;
  std::vector<Transient> moved;
  for (const std::size_t row : chosen) {
    const Transient& from = context.model.transients[row];
    Transient to{context.attack_map.to_target(from.time), from.attack, from.decay, {}, {}, {}};
    const double ratio = context.warp.pitch.at(from.time);
    for (std::size_t s = 0; s < from.frequency.size(); ++s) {
      const double hz = from.frequency[s];
      if (2 * hz * ratio > context.model.rate) continue;
      const double gain = context.formant_gain(from.time + from.attack, hz);
      to.frequency.push_back(hz * ratio);
      for (std::size_t c = 0; c < channels; ++c) {
        to.amplitude.push_back(gain * from.amplitude[s * channels + c]);
        to.phase.push_back(from.phase[s * channels + c]);
      }
    }
    if (!to.frequency.empty()) moved.push_back(std::move(to));
  }
  return moved;
}

}  // namespace partita::transform
