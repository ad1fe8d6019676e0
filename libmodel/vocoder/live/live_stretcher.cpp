#include <partita/limits.hpp>
#include <partita/live.hpp>

#include "libmodel/vocoder/live/stream.hpp"

namespace partita {
class LiveStretcher::Core : public vocoder::live::Stream {
  using Stream::Stream;
};

LiveStretcher::LiveStretcher(int rate, std::size_t channels) {
  limits::check_sound(rate, channels, 0);
  core_ = std::make_unique<Core>(rate, channels);
}

LiveStretcher::LiveStretcher(LiveStretcher&&) noexcept = default;
LiveStretcher& LiveStretcher::operator=(LiveStretcher&&) noexcept = default;
LiveStretcher::~LiveStretcher() = default;

void LiveStretcher::set_ratio(double ratio) noexcept { core_->set_ratio(ratio); }

void LiveStretcher::set_pitch(double ratio) noexcept { set_pitch(ratio, ratio); }

void LiveStretcher::set_pitch(double ratio, double formant) noexcept {
  core_->set_pitch(ratio, formant);
}

std::size_t LiveStretcher::latency() const noexcept { return core_->latency(); }

LiveStretcher::Counts LiveStretcher::process(std::span<const float* const> input,
                                             std::size_t input_count,
                                             std::span<float* const> output,
                                             std::size_t output_count) noexcept {
  return core_->process(input, input_count, output, output_count);
}

void LiveStretcher::reset() noexcept { core_->restart(); }

}  // namespace partita
