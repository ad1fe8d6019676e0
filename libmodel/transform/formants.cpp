#include "libmodel/transform/formants.hpp"

#include <algorithm>
#include <memory>

#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"

namespace partita::transform {
namespace {

constexpr double kEnvelopeSeconds = 0.0348;  // four periods of a low voice
constexpr std::size_t kPlaces = 512;         // on a square-root scale, to resolve low harmonics
constexpr std::size_t kFramesAtOnce = 64;

/// The vocoder's own gains, measured on the model's sound, so that every layer moves alike.
class GainTable {
 public:
  GainTable(const Model& model, const Warp& warp)
      : nyquist_(0.5 * model.rate),
        window_(dsp::hann(dsp::fast_fft_size(std::lround(kEnvelopeSeconds * model.rate)))),
        hop_(window_.size() / 4),
        frames_(model.length / hop_ + 2),
        gains_(frames_ * kPlaces) {
    // A warped residual would cost a vocoder pass, and the noise layer has the same envelope.
    const Audio* residual =
        model.residual && model.residual->warp.is_identity() ? &model.residual->samples : nullptr;
    const auto render = synthesis::renderer_of(model, {.noise = residual == nullptr});
    dsp::parallel_for((frames_ + kFramesAtOnce - 1) / kFramesAtOnce, [&](std::size_t batch) {
      const std::size_t first = batch * kFramesAtOnce;
      const std::int64_t start = static_cast<std::int64_t>(first * hop_) - std::ssize(window_) / 2;
      Audio sound(model.rate, model.channels, kFramesAtOnce * hop_ + window_.size());
      render(sound, start);
      if (residual != nullptr) sound.add(*residual, -start);
      fill(sound, warp, first, std::min(first + kFramesAtOnce, frames_));
    });
  }

  [[nodiscard]] double at(double time, double hz) const {
    const double frame = std::clamp(time * 2 * nyquist_ / static_cast<double>(hop_), 0.0,
                                    static_cast<double>(frames_) - 1.001);
    const auto place = static_cast<std::size_t>(
        std::lrint(std::min(std::sqrt(hz / nyquist_), 1.0) * (kPlaces - 1)));
    const auto before = static_cast<std::size_t>(frame);
    const float* gain = &gains_[before * kPlaces + place];
    return std::lerp<double>(gain[0], gain[kPlaces], frame - static_cast<double>(before));
  }

 private:
  /// `sound` begins with the window of frame `first`.
  void fill(const Audio& sound, const Warp& warp, std::size_t first, std::size_t last) {
    dsp::Framer framer(2 * window_.size());
    vocoder::EnvelopeShifter shifter(framer.size(), window_.size(), sound.rate());
    std::vector<float> gains(framer.bins());
    for (std::size_t frame = first; frame < last; ++frame) {
      const auto power = framer.power(sound, (frame - first) * hop_, window_);
      const double time = static_cast<double>(frame * hop_) / sound.rate();
      shifter.gains(power, static_cast<float>(warp.formant.at(time) / warp.pitch.at(time)), gains);
      for (std::size_t place = 0; place < kPlaces; ++place) {
        const double share = dsp::square(static_cast<double>(place) / (kPlaces - 1));
        gains_[frame * kPlaces + place] =
            gains[std::lround(share * static_cast<double>(gains.size() - 1))];
      }
    }
  }

  double nyquist_;
  std::vector<float> window_;
  std::size_t hop_, frames_;
  std::vector<float> gains_;  // [frame][place]
};

}  // namespace

FormantGain formant_gain(const Model& model, const Warp& warp) {
  const bool nothing_to_move = model.partials.empty() && model.transients.empty() &&
                               model.atoms.empty() && model.noise.empty();
  if (warp.formant == warp.pitch || nothing_to_move) return {};
  const auto table = std::make_shared<GainTable>(model, warp);
  return [table](double time, double hz) { return table->at(time, hz); };
}

}  // namespace partita::transform
