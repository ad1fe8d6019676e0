#include "libmodel/vocoder/live/stream.hpp"

#include <algorithm>

#include "libmodel/model/limits.hpp"

namespace partita::vocoder::live {
namespace {

constexpr auto kReach = static_cast<Sample>(dsp::Interpolator::kReach);
/// A time map may be far steeper between two anchors than it can be as a whole.
constexpr double kSteepest = 1e9;

double within(double value, double most, double fallback) {
  return std::isnan(value) ? fallback : std::clamp(value, 1 / most, most);
}

/// Denormal numbers would be very slow, and a sample past the limit would overflow.
float tame(float x) {
  const float size = std::abs(x);
  return size >= 1e-15F && size <= limits::kMaxSample ? x : 0;
}

}  // namespace

Stream::Stream(int rate, std::size_t channels)
    : vocoder_(rate, channels),
      finder_(rate),
      map_(8 * vocoder_.window()),
      top_(rate, channels),
      input_{Audio(rate, channels, 4 * vocoder_.behind())} {
  restart();
}

void Stream::set_ratio(double ratio) {
  Ratios ratios = map_.latest();
  ratios.ratio = within(ratio, kSteepest, ratios.ratio);
  map_.set(received_, ratios);
}

void Stream::set_pitch(double ratio, double formant) {
  const double most = std::exp2(limits::kMaxSemitones / 12);
  Ratios ratios = map_.latest();
  ratios.pitch = within(ratio, most, ratios.pitch);
  ratios.formant = within(formant, most, ratios.formant);
  map_.set(received_, ratios);
}

std::size_t Stream::latency() const {
  const Sample in_target = vocoder_.window() / 2 + kReach + 1;
  return vocoder_.ahead() + static_cast<std::size_t>(in_target / map_.latest().stretch()) + 2;
}

LiveStretcher::Counts Stream::process(std::span<const float* const> input, std::size_t input_count,
                                      std::span<float* const> output, std::size_t output_count) {
  LiveStretcher::Counts counts;
  while (true) {
    if (!emit(output, output_count, counts.produced)) return counts;
    const auto target = static_cast<double>(vocoder_.target());
    const Sample source = std::llround(map_.source_at(target));
    while (received_ < source + vocoder_.ahead()) {
      if (counts.consumed == input_count) return counts;
      const Sample left = static_cast<Sample>(input_count - counts.consumed);
      counts.consumed += receive(input, counts.consumed, source,
                                 std::min(source + vocoder_.ahead() - received_, left));
    }
    vocoder_.render(input_, source, map_.ratios_at(target));
    rendered_ = source;
    map_.forget_before(static_cast<double>(emitted_));
  }
}

void Stream::restart() {
  vocoder_.restart();
  finder_.restart();
  map_.restart();
  top_.restart();
  input_.move_on(input_.audio.length());
  input_.first = -2 * vocoder_.behind();
  received_ = emitted_ = rendered_ = 0;
}

void Stream::mark_opening() {
  vocoder_.expect(
      {received_, std::llround(map_.target_at(static_cast<double>(received_))), true, true});
}

Sample Stream::receive(std::span<const float* const> input, std::size_t offset, Sample source,
                       Sample count) {
  if (received_ == input_.end()) {
    input_.move_on(std::min(source, received_) - vocoder_.behind() - input_.first);
  }
  count = std::min(count, input_.end() - received_);
  for (std::size_t c = 0; c < input_.audio.channels(); ++c) {
    std::transform(input[c] + offset, input[c] + offset + count,
                   input_.audio[c].begin() + (received_ - input_.first), tame);
  }
  received_ += count;
  while (const auto attack = finder_.next(input_, received_)) {
    vocoder_.expect({*attack, std::llround(map_.target_at(static_cast<double>(*attack)))});
  }
  return count;
}

void Stream::advance_top_band(double position) {
  const Ratios& ratios = map_.ratios_at(position);
  const double source = map_.source_at(position) + (top_.centre() - emitted_) / ratios.ratio;
  // Under strong compression, that place may be out of the input's reach.
  const Sample half = vocoder_.window() / 2;
  const double held =
      std::clamp<double>(source, rendered_ - vocoder_.behind() + half, rendered_ + half);
  top_.advance({input_.audio, input_.first}, std::llround(held), ratios.pitch, ratios.formant);
}

bool Stream::emit(std::span<float* const> output, std::size_t count, std::size_t& done) {
  const Chunk& finished = vocoder_.finished();
  const Chunk& noise = top_.finished();
  const auto limit = static_cast<double>(finished.end() - kReach);
  while (true) {
    const double position = map_.position_of(static_cast<double>(emitted_));
    if (position >= limit) return true;
    if (done == count) return false;
    while (emitted_ >= noise.end()) advance_top_band(position);
    const double place = position - static_cast<double>(finished.first);
    const auto whole = static_cast<Sample>(place);
    // With no change of pitch, a whole run is copied.
    Sample run = whole != place
                     ? 1
                     : std::min({static_cast<Sample>(count - done), noise.end() - emitted_,
                                 static_cast<Sample>(std::ceil(limit - position))});
    if (run > 1 && !map_.is_unresampled(emitted_, emitted_ + run)) run = 1;
    for (std::size_t c = 0; c < finished.audio.channels(); ++c) {
      const auto samples = finished.audio[c];
      const float* top = &noise.audio[c][emitted_ - noise.first];
      if (whole != place) {
        output[c][done] = interpolator_.at(samples, place) + *top;
        continue;
      }
      for (Sample n = 0; n < run; ++n) output[c][done + n] = samples[whole + n] + top[n];
    }
    done += run;
    emitted_ += run;
  }
}

}  // namespace partita::vocoder::live
