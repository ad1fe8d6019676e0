#include "libmodel/vocoder/engine/phase_offsets.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"

namespace partita::vocoder {

PhaseOffsets::PhaseOffsets(std::size_t channels, std::size_t size)
    : size_(size),
      last_(channels, size / 2 + 1),
      turns_(last_.bins()),
      power_(last_.bins()),
      last_power_(last_.bins()),
      frequency_(last_.bins()),
      scratch_(last_.bins()),
      phasors_(last_.bins()) {}

void PhaseOffsets::measure(const Spectra& spectra, const Spectra& earlier, Sample lag) {
  spectra.cross(earlier, phasors_);
  dsp::to_turns(scratch_, phasors_);
  const float lag_turns = static_cast<float>(lag) / size_;
  const float bins_per_turn = 1 / lag_turns;
  const int bins = static_cast<int>(turns_.size());
  for (int k = 0; k < bins; ++k) {
    scratch_[k] = wrap_turns(scratch_[k] - wrap_turns(k * lag_turns));
    frequency_[k] = k + scratch_[k] * bins_per_turn;
  }
}

void PhaseOffsets::remember(const Spectra& spectra) {
  turns_.front() = 0;  // DC has no phase
  power_.swap(last_power_);
  spectra.power(power_);
  last_ = spectra;
}

void PhaseOffsets::advance(const Spectra& spectra, Sample source_hop, Sample target_hop) {
  measure(spectra, last_, source_hop);
  const Sample slip = target_hop - source_hop;
  const float slip_turns = static_cast<float>(slip) / size_;
  const float slip_in_hops = static_cast<float>(slip) / source_hop;
  const int bins = static_cast<int>(turns_.size());
  for (int k = 0; k < bins; ++k) {
    turns_[k] = wrap_turns(turns_[k] + wrap_turns(k * slip_turns) + scratch_[k] * slip_in_hops);
  }
  remember(spectra);
}

void PhaseOffsets::advance(const Spectra& spectra, const Spectra& earlier, Sample target_hop) {
  measure(spectra, earlier, target_hop);
  last_.cross(earlier, phasors_);
  dsp::to_turns(scratch_, phasors_);
  for (std::size_t k = 0; k < turns_.size(); ++k) turns_[k] = wrap_turns(turns_[k] + scratch_[k]);
  remember(spectra);
}

void PhaseOffsets::follow_neighbours() {
  // A bin's priority is the weakest power on the strongest path to it from the last frame.
  std::vector<float>& priority = scratch_;
  priority = last_power_;
  const auto sweep = [&](std::ptrdiff_t from, std::ptrdiff_t to, std::ptrdiff_t step) {
    float offered = 0;
    std::ptrdiff_t origin = from;
    for (std::ptrdiff_t k = from; k != to; k += step) {
      origin += (k - origin) & -static_cast<std::ptrdiff_t>(offered <= priority[k]);  // no branch
      turns_[k] = turns_[origin];
      priority[k] = std::max(offered, priority[k]);
      offered = std::min(priority[k], power_[k]);
    }
  };
  sweep(0, std::ssize(turns_), 1);
  sweep(std::ssize(turns_) - 1, 0, -1);
}

void PhaseOffsets::scale(std::span<const float> factors) {
  for (std::size_t k = 0; k < factors.size(); ++k) turns_[k] *= factors[k];
}

void PhaseOffsets::apply(Spectra& spectra) {
  dsp::from_turns(phasors_, turns_);
  spectra.multiply(phasors_);
}

void PhaseOffsets::clear() {
  for (std::size_t c = 0; c < last_.channels(); ++c) std::ranges::fill(last_[c], Complex{});
  std::ranges::fill(turns_, 0.0F);
  std::ranges::fill(power_, 0.0F);
}

PhaseOffsetPolicy::PhaseOffsetPolicy(const Source& source, Timeline timeline, std::size_t size,
                                     std::size_t hop)
    : Policy(source),
      timeline_(std::move(timeline)),
      stft_(size),
      offsets_(source.channels(), size),
      hop_(static_cast<Sample>(hop)) {
  const Sample start = -to_samples(kLeadIn, source.rate()) - hop_;
  placed_ = propagated_ = {start, start, size, size};
}

Frame PhaseOffsetPolicy::next_frame() { return next_frame_by(placed_.target + hop_); }

Frame PhaseOffsetPolicy::next_frame_by(Sample latest) {
  const Sample last = placed_.target;
  placed_.target =
      std::clamp(timeline_.target_at(placed_.source + hop_), last + (hop_ + 3) / 4, last + hop_);
  if (latest > last) placed_.target = std::min(placed_.target, latest);
  placed_.source = timeline_.source_at(placed_.target);
  return placed_;
}

void PhaseOffsetPolicy::propagate(const Frame& frame, const Spectra& spectra) {
  const Sample source_hop = frame.source - propagated_.source;
  const Sample target_hop = frame.target - propagated_.target;
  propagated_ = frame;
  const auto window = static_cast<Sample>(frame.window);
  if (PhaseOffsets::can_measure(source_hop, window)) {
    offsets_.advance(spectra, source_hop, target_hop);
  } else {
    stft_.analyse(source_, frame.source - target_hop, frame.window, earlier_);
    offsets_.advance(spectra, earlier_, target_hop);
  }
}

}  // namespace partita::vocoder
