#include <algorithm>

#include <partita/live.hpp>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/model/limits.hpp"
#include "libmodel/vocoder/live/attack_finder.hpp"
#include "libmodel/vocoder/live/vocoder.hpp"

namespace partita {
namespace {

using vocoder::Sample;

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

/// Takes in only what the next frame needs, and renders that frame only once the output has caught
/// up. So every frame sees the same state, however the caller cuts the sound.
class LiveStretcher::Core {
 public:
  Core(int rate, std::size_t channels)
      : vocoder_(rate, channels),
        finder_(rate),
        map_(8 * vocoder_.window()),
        input_{Audio(rate, channels, 12 * vocoder_.window())} {
    restart();
  }

  [[nodiscard]] const vocoder::live::Change& change() const { return map_.latest(); }
  void set(const vocoder::live::Change& change) { map_.set(received_, change); }

  [[nodiscard]] std::size_t latency() const {
    const Sample in_target = vocoder_.window() / 2 + kReach + 1;
    return vocoder_.ahead() + static_cast<std::size_t>(in_target / change().stretch()) + 2;
  }

  Counts process(std::span<const float* const> input, std::size_t input_count,
                 std::span<float* const> output, std::size_t output_count) {
    Counts counts;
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
      vocoder_.render(input_, source, map_.change_at(target));
      map_.forget_before(static_cast<double>(emitted_));
    }
  }

  void restart() {
    vocoder_.restart();
    finder_.restart();
    map_.restart();
    input_.move_on(input_.audio.length());
    input_.first = -2 * vocoder_.behind();
    received_ = emitted_ = 0;
  }

 private:
  /// Takes up to `count` samples, and keeps what the frame at `source` reads.
  Sample receive(std::span<const float* const> input, std::size_t offset, Sample source,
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

  /// Writes what is ready. Returns false if some of that did not fit.
  bool emit(std::span<float* const> output, std::size_t count, std::size_t& done) {
    const vocoder::Chunk& finished = vocoder_.finished();
    const auto limit = static_cast<double>(finished.end() - kReach);
    for (;; ++done, ++emitted_) {
      const double position = map_.position_of(static_cast<double>(emitted_));
      if (position >= limit) return true;
      if (done == count) return false;
      const double place = position - static_cast<double>(finished.first);
      const auto whole = static_cast<Sample>(place);
      for (std::size_t c = 0; c < finished.audio.channels(); ++c) {
        const auto samples = finished.audio[c];
        output[c][done] = whole == place ? samples[whole] : interpolator_.at(samples, place);
      }
    }
  }

  vocoder::live::Vocoder vocoder_;
  vocoder::live::AttackFinder finder_;
  vocoder::live::LiveMap map_;
  dsp::Interpolator interpolator_;
  vocoder::Chunk input_;
  Sample received_ = 0, emitted_ = 0;
};

LiveStretcher::LiveStretcher(int rate, std::size_t channels) {
  limits::check_sound(rate, channels, 0);
  core_ = std::make_unique<Core>(rate, channels);
}

LiveStretcher::LiveStretcher(LiveStretcher&&) noexcept = default;
LiveStretcher& LiveStretcher::operator=(LiveStretcher&&) noexcept = default;
LiveStretcher::~LiveStretcher() = default;

void LiveStretcher::set_ratio(double ratio) noexcept {
  auto change = core_->change();
  change.ratio = within(ratio, kSteepest, change.ratio);
  core_->set(change);
}

void LiveStretcher::set_pitch(double ratio) noexcept { set_pitch(ratio, ratio); }

void LiveStretcher::set_pitch(double ratio, double formant) noexcept {
  const double most = std::exp2(limits::kMaxSemitones / 12);
  auto change = core_->change();
  change.pitch = within(ratio, most, change.pitch);
  change.formant = within(formant, most, change.formant);
  core_->set(change);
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
