#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr double kSpectrumSeconds = 0.0464;
constexpr double kFadeSeconds = 0.006;

class Paster {
 public:
  explicit Paster(const Plan& plan)
      : plan_(plan),
        window_(frame_size(TUNE(PSW, kSpectrumSeconds), plan.source.rate())),
        stft_(3 * frame_size(kSpectrumSeconds, plan.source.rate())),
        fft_(stft_.size()),
        taper_(stft_.size(), 1),
        before_(stft_.bins()),
        weights_(stft_.bins()) {
    const auto edges = dsp::hann(taper_.size() / 6 * 2);
    std::copy(edges.begin(), edges.begin() + std::ssize(edges) / 2, taper_.begin());
    std::copy_backward(edges.begin() + std::ssize(edges) / 2, edges.end(), taper_.end());
  }

  /// From `before` samples ahead of the attack, fading in, to `after` past it, fading out.
  void paste(const Attack& attack, Sample before, Sample after, Chunk& chunk) {
    weigh_bins(attack);
    const Sample start = (after - before - std::ssize(taper_)) / 2;  // of the transform
    const auto fade = static_cast<float>(plan_.samples(kFadeSeconds));
    const float fade_in = std::min(fade, 0.5F * before + 1);
    const Source::Piece piece = plan_.source.around(attack.source);
    std::vector<float> drafted(taper_.size());
    for (std::size_t c = 0; c < chunk.audio.channels(); ++c) {
      dsp::read_frame(piece.audio[c], attack.source + start - piece.first, taper_, fft_.samples());
      dsp::read_frame(chunk.audio[c], attack.target + start - chunk.first, taper_, drafted);
      for (std::size_t n = 0; n < drafted.size(); ++n) fft_.samples()[n] -= drafted[n];
      fft_.forward();
      dsp::multiply(fft_.spectrum(), fft_.spectrum(), weights_);
      fft_.inverse();
      const Sample last = std::min(after, chunk.end() - attack.target);
      for (Sample n = std::max(-before, chunk.first - attack.target); n < last; ++n) {
        const float edge = std::min({(n + before) / fade_in, (after - n) / fade, 1.0F});
        chunk.audio[c][attack.target + n - chunk.first] +=
            edge * edge * (3 - 2 * edge) * fft_.samples()[n - start] / fft_.size();
      }
    }
  }

 private:
  /// 0 for a rise of 4 dB and 1 for 10 dB.
  void weigh_bins(const Attack& attack) {
    stft_.analyse(plan_.source, attack.source - static_cast<Sample>(window_ / 2), window_, spectra_);
    spectra_.power(before_);
    stft_.analyse(plan_.source, attack.source + plan_.samples(TUNE(PSA, 0.006)), window_, spectra_);
    spectra_.power(weights_);
    const std::vector<float> after = weights_;
    const auto reach = static_cast<std::size_t>(TUNE(PSR, 3));
    for (std::size_t k = 0; k < after.size(); ++k) {
      float was = 1e-30F;
      float is = 1e-30F;
      for (std::size_t j = k - std::min(k, reach); j < std::min(after.size(), k + reach + 1); ++j) {
        was += before_[j];
        is += after[j];
      }
      weights_[k] = std::clamp<float>((dsp::power_to_db(is / was) - TUNE(PS0, 4)) / TUNE(PS1, 6), 0, 1);
    }
  }

  const Plan& plan_;
  std::size_t window_;
  Stft stft_;
  dsp::RealFft fft_;
  Spectra spectra_;
  std::vector<float> taper_, before_, weights_;
};

}  // namespace

void paste_attacks(const Plan& plan, Chunk& chunk) {
  Paster paster(plan);
  const Sample fade = plan.samples(kFadeSeconds);
  for (const Attack& attack : plan.attacks_from(chunk.first)) {
    if (attack.target >= chunk.end()) break;
    Sample before = plan.samples(TUNE(PB, 0.030)) + fade;
    Sample after = plan.samples(TUNE(PA, 0.012)) + fade;
    // Neither sound's neighbouring attacks may be copied or covered.
    const auto gap = [](const Attack& a, const Attack& b) {
      return std::min(b.source - a.source, b.target - a.target);
    };
    if (&attack != &plan.attacks.front()) before = std::min(before, gap((&attack)[-1], attack) / 2);
    if (&attack != &plan.attacks.back()) after = std::min(after, gap(attack, (&attack)[1]));
    paster.paste(attack, before, after, chunk);
  }
}

}  // namespace partita::vocoder::heap
