#include <partita/live_shifter.hpp>

#include <algorithm>
#include <cmath>

namespace partita {
namespace {

constexpr std::size_t kShifterBlock = 256;  // samples

double shift_ratio(double semitones) {
  constexpr int kMost = LiveShifter::kMostSemitones;
  return std::exp2(std::clamp<double>(semitones, -kMost, kMost) / 12);
}

std::size_t longest_latency(LiveStretcher& stretcher) {
  stretcher.set_pitch(shift_ratio(-LiveShifter::kMostSemitones));
  const std::size_t latency = stretcher.latency();
  stretcher.set_pitch(1);
  return latency;
}

}  // namespace

LiveShifter::LiveShifter(int rate, std::size_t channels)
    : stretcher_(rate, channels),
      latency_(longest_latency(stretcher_)),
      queue_(rate, channels, latency_ + 2 * kShifterBlock),
      from_(channels),
      to_(channels) {
  reset();
}

void LiveShifter::set_shift(double semitones, bool keeps_formants,
                            double formant_semitones) noexcept {
  const double pitch = shift_ratio(semitones);
  stretcher_.set_pitch(pitch, (keeps_formants ? 1 : pitch) * shift_ratio(formant_semitones));
}

void LiveShifter::process(std::span<const float* const> input, std::span<float* const> output,
                          std::size_t count) noexcept {
  const std::size_t size = queue_.length();
  for (std::size_t done = 0; done < count;) {
    const std::size_t end = done + std::min({count - done, kShifterBlock, size - read_});
    // The stretcher's output never leads its input, so the ring cannot overflow.
    for (std::size_t used = done, room = 0, produced = 0; used < end || produced == room;) {
      for (std::size_t c = 0; c < to_.size(); ++c) {
        from_[c] = input[c] + used;
        to_[c] = &queue_[c][written_];
      }
      room = size - written_;
      const auto counts = stretcher_.process(from_, end - used, to_, room);
      used += counts.consumed;
      produced = counts.produced;
      written_ = (written_ + produced) % size;
    }
    for (std::size_t c = 0; c < to_.size(); ++c)
      std::copy_n(&queue_[c][read_], end - done, output[c] + done);
    read_ = (read_ + end - done) % size;
    done = end;
  }
}

void LiveShifter::reset() noexcept {
  stretcher_.reset();
  for (std::size_t c = 0; c < queue_.channels(); ++c) std::ranges::fill(queue_[c], 0.0F);
  read_ = 0;
  written_ = latency_;
}

}  // namespace partita
