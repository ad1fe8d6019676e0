// The plain phase vocoder, in Ellis's form: the source is analysed at the output's hop, magnitudes
// are interpolated between its frames, and each bin's phase advances alone.
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/papers/methods.hpp"
#include "libmodel/papers/parameters.hpp"

namespace partita::vocoder {
namespace {

class ClassicPolicy final : public Policy {
 public:
  explicit ClassicPolicy(const Task& task)
      : Policy(task.source),
        timeline_(task.map, task.source),
        stft_(frame_size(task.settings[kClassicWindow], task.source.rate())),
        hop_(static_cast<Sample>(stft_.size() / 4)),
        target_(-(to_samples(kLeadIn, source_.rate()) / hop_ + 2) * hop_),
        offsets_(stft_.bins(), 1),
        step_(stft_.bins()),
        gains_(stft_.bins()) {}

  [[nodiscard]] std::size_t longest_window() const override { return stft_.size(); }

  Frame next_frame() override {
    target_ += hop_;
    const Sample place = timeline_.source_at(target_);
    return {place - (place % hop_ + hop_) % hop_, target_, stft_.size(), stft_.size()};
  }

  void modify(const Frame& frame, Spectra& spectra) override {
    if (last_.channels() > 0) {
      // The output's phase moves on as the source's did between the last pair of frames.
      turn_by(following_, last_);
      turn_by(last_, spectra);
    }
    last_ = spectra;
    stft_.analyse(source_, frame.source + hop_, frame.window, following_);
    const float share = static_cast<float>(timeline_.source_at(frame.target) - frame.source) / hop_;
    for (std::size_t c = 0; c < spectra.channels(); ++c) {
      const auto now = spectra[c];
      const auto next = following_[c];
      for (std::size_t k = 0; k < now.size(); ++k) {
        gains_[k] =
            (1 - share) * std::sqrt(dsp::power(now[k])) + share * std::sqrt(dsp::power(next[k]));
      }
      dsp::normalise(now);
      dsp::multiply(now, now, gains_);
    }
    spectra.multiply(offsets_);
  }

  /// Its analysis lies on one grid, however many frames of the output are drawn from it.
  double redundancy() override {
    return std::ceil(static_cast<double>(source_.length()) / hop_) * stft_.size() /
           source_.length();
  }

 private:
  void turn_by(const Spectra& to, const Spectra& from) {
    to.cross(from, step_);
    dsp::normalise(step_);
    dsp::multiply(offsets_, offsets_, step_);
    dsp::normalise(offsets_);
  }

  Timeline timeline_;
  Stft stft_;
  Sample hop_, target_;
  Spectra last_, following_;
  std::vector<Complex> offsets_, step_;
  std::vector<float> gains_;
};

}  // namespace

Method classic_method(const Task& task) { return {std::make_unique<ClassicPolicy>(task)}; }

}  // namespace partita::vocoder
