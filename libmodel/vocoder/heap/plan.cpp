#include "libmodel/vocoder/heap/plan.hpp"

#include <algorithm>

#include "libmodel/model/attack_map.hpp"
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder::heap {

Plan::Plan(const Source& sound, const TimeMap& map, std::span<const Onset> onsets,
           double window_seconds)
    : source(sound),
      timeline(hold_attacks(map, onsets), sound),
      periods(sound),
      size(frame_size(window_seconds, sound.rate())) {
  for (const Onset& onset : onsets) {
    if (!onset.impulsive || onset.time < 0) continue;
    const Sample target = samples(map.to_target(onset.time));
    attacks.push_back({timeline.source_at(target), target});
  }
}

Frame Plan::frame_at(Sample target) const {
  Frame frame{timeline.source_at(target), target, size, size};
  const Period period = periods.at(frame.source);
  const double sure = std::clamp((period.correlation - TUNE(V0, 0.95)) / TUNE(V1, 0.02), 0.0, 1.0);
  if (sure > 0) {
    const double step = size / 20.0;
    const double fit = std::clamp(TUNE(VK, 50) * period.samples, TUNE(VMIN, 8) * step, 20 * step);
    frame.window = 2 * std::lround(0.5 * step * std::round(std::lerp(size, fit, sure) / step));
  }
  return frame;
}

std::span<const Attack> Plan::attacks_from(Sample target) const {
  return {std::ranges::lower_bound(attacks, target, {}, &Attack::target), attacks.end()};
}

AttackReader::AttackReader(const Plan& plan, std::size_t size)
    : plan_(plan),
      stft_(size),
      limit_(stft_.bins()),
      power_(stft_.bins()),
      held_power_(stft_.bins()),
      free_(stft_.bins()) {}

void AttackReader::measure_before(const Attack& attack, std::size_t window) {
  if (measured_ == &attack && measured_window_ == window) return;
  measured_ = &attack;
  measured_window_ = window;
  stft_.analyse(plan_.source, attack.source - static_cast<Sample>(window * TUNE(BEF, 0.5)), window, held_);
  held_.power(power_);
  const float rise = TUNE(RISE, 4);
  const float side = TUNE(SIDE, 0.5);
  for (std::size_t k = 0; k < limit_.size(); ++k) {
    const float beside = std::max(power_[k - (k > 0)], power_[k + (k + 1 < power_.size())]);
    limit_[k] = rise * std::max(power_[k], side * beside);
  }
}

std::span<const float> AttackReader::correct(const Frame& frame, Spectra& spectra) {
  const auto coming = plan_.attacks_from(frame.target - plan_.samples(TUNE(AFT, 0.012)));
  if (coming.empty()) return {};
  const Attack& attack = coming.front();
  const auto half = static_cast<Sample>(frame.window / 2);
  const Sample ahead = attack.target - frame.target;
  if (std::min(ahead, attack.source - frame.source) >= half) return {};

  measure_before(attack, frame.window);
  stft_.analyse(plan_.source, attack.source - std::min(ahead, half), frame.window, held_);
  spectra.power(power_);
  held_.power(held_power_);
  for (std::size_t k = 0; k < free_.size(); ++k) {
    free_[k] = std::max(power_[k], held_power_[k]) > limit_[k] ? 0 : 1;
  }
  for (std::size_t c = 0; c < spectra.channels(); ++c) {
    const auto to = spectra[c];
    const auto from = held_[c];
    for (std::size_t k = 0; k < to.size(); ++k) to[k] = free_[k] * to[k] + (1 - free_[k]) * from[k];
  }
  return ahead < half ? free_ : std::span<const float>{};
}

std::span<const float> AttackReader::read(const Frame& frame, Spectra& spectra) {
  stft_.analyse(plan_.source, frame.source, frame.window, spectra);
  return correct(frame, spectra);
}

}  // namespace partita::vocoder::heap
