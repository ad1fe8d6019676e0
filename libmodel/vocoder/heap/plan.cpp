#include "libmodel/vocoder/heap/plan.hpp"

#include <algorithm>

#include "libmodel/model/attack_map.hpp"

namespace partita::vocoder::heap {

StretchPlan::StretchPlan(const Source& sound, const TimeMap& map, std::span<const Onset> onsets,
                         double window_seconds)
    : source(sound),
      timeline(hold_attacks(map, onsets), map, sound),
      voicing(sound),
      size(frame_size(window_seconds, sound.rate())) {
  for (const Onset& onset : onsets) {
    const Sample target = samples(map.to_target(onset.time));
    attacks.push_back({timeline.source_at(target), target, onset.impulsive,
                       onset.impulsive && onset.time < kOpeningSeconds});
  }
}

std::span<const Attack> StretchPlan::attacks_from(Sample target) const {
  return {std::ranges::lower_bound(attacks, target, {}, &Attack::target), attacks.end()};
}

SourceFrames::SourceFrames(const StretchPlan& plan, std::size_t size)
    : plan_(plan), stft_(size), rising_(stft_.bins()) {}

void SourceFrames::read(Sample target, Spectra& spectra) {
  stft_.analyse(plan_.source, plan_.timeline.source_at(target), stft_.size(), spectra);
  correct(target, spectra);
}

std::span<const float> SourceFrames::correct(Sample target, Spectra& spectra) {
  const auto half = static_cast<Sample>(stft_.size() / 2);
  const Sample source = plan_.timeline.source_at(target);
  for (const Attack& attack : plan_.attacks_from(target - plan_.samples(kHoldSeconds))) {
    const Sample ahead = attack.target - target;
    if (std::min(ahead, attack.source - source) >= half) break;
    if (!attack.impulsive) continue;
    if (compared_ != &attack) {
      compared_ = &attack;
      stft_.analyse(plan_.source, attack.source - half, stft_.size(), held_);
      attack.opening ? rising_.compare_with_silence() : rising_.compare_with(held_);
    }
    // Until the output's frame reaches the attack, the source's waits just ahead of it.
    stft_.analyse(plan_.source, attack.source - std::min(ahead, half), stft_.size(), held_);
    const auto kept = rising_.replace(spectra, held_);
    return ahead < half ? kept : std::span<const float>{};
  }
  return {};
}

std::vector<Spectra> read_frames(const StretchPlan& plan, const Grid& grid, std::size_t size) {
  SourceFrames reader(plan, size);
  std::vector<Spectra> frames(grid.count);
  for (std::size_t n = 0; n < grid.count; ++n) reader.read(grid[n], frames[n]);
  return frames;
}

}  // namespace partita::vocoder::heap
