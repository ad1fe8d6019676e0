#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr double kFadeSeconds = 0.006;  // slow enough not to click

class Paster {
 public:
  explicit Paster(const StretchPlan& plan)
      : plan_(plan),
        window_(frame_size(dsp::kLongWindowSeconds, plan.source.rate())),
        stft_(3 * window_),
        fft_(stft_.size()),
        taper_(stft_.size(), 1),
        before_(stft_.bins()),
        after_(stft_.bins()),
        weights_(stft_.bins()) {
    const auto edges = dsp::hann(2 * window_);
    std::copy_n(edges.begin(), window_, taper_.begin());
    std::copy_n(edges.rbegin(), window_, taper_.rbegin());
  }

  /// Chooses the bins that rise at `attack`, and returns by how many dB they do.
  double choose_bins(const Attack& attack) {
    constexpr std::size_t kReach = 3;  // bins: a main lobe, in the padded transform
    // A ramp, where `RisingBins` has a step: this filters a waveform, and a step would ring.
    constexpr SoftThreshold kRiseDb{5, 11};
    const Source& source = plan_.source;
    stft_.analyse(source, attack.source - static_cast<Sample>(window_ / 2), window_, spectra_);
    spectra_.power(before_);
    if (attack.opening) std::ranges::fill(before_, 0.0F);
    stft_.analyse(source, attack.source + plan_.samples(kHoldSeconds / 2), window_, spectra_);
    spectra_.power(after_);
    double old = 1e-30;
    double risen = 1e-30;
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      double was = 1e-30;
      double is = 1e-30;
      const std::size_t last = std::min(weights_.size(), k + kReach + 1);
      for (std::size_t j = k - std::min(k, kReach); j < last; ++j) {
        was += before_[j];
        is += after_[j];
      }
      weights_[k] = kRiseDb(dsp::power_to_db(is / was));
      old += weights_[k] * was;
      risen += weights_[k] * is;
    }
    return dsp::power_to_db(risen / old);
  }

  /// From `before` samples ahead of the attack, fading in, to `after` past it, fading out.
  void paste(const Attack& attack, Sample before, Sample after, Chunk& chunk) {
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
            smooth_step(edge) * fft_.samples()[n - start] / fft_.size();
      }
    }
  }

 private:
  const StretchPlan& plan_;
  std::size_t window_;
  Stft stft_;
  dsp::RealFft fft_;
  Spectra spectra_;
  std::vector<float> taper_, before_, after_, weights_;
};

/// Pasting moves what precedes an attack off the time map. So the pasted lead-in is long only after
/// near silence, where there is little to move and pre-echo would be most audible.
double run_up_seconds(double contrast_db) {
  constexpr double kShortest = 0.012, kLongest = 0.040;  // s
  constexpr SoftThreshold kAfterSilenceDb{40, 55};
  return std::lerp(kShortest, kLongest, kAfterSilenceDb(contrast_db));
}

Sample gap(const Attack& a, const Attack& b) {
  return std::min(b.source - a.source, b.target - a.target);
}

}  // namespace

void paste_attacks(const StretchPlan& plan, Chunk& chunk) {
  constexpr double kFadeInContrastDb = 35;  // below it, the sound ahead masks a smear
  Paster paster(plan);
  for (const Attack& attack : plan.attacks_from(chunk.first)) {
    if (attack.target >= chunk.end()) break;
    const double contrast = paster.choose_bins(attack);
    if (!attack.impulsive && contrast < kFadeInContrastDb) continue;
    Sample before = plan.samples(run_up_seconds(contrast));
    // A fade-in only has the silence ahead of it restored.
    Sample after = plan.samples(attack.impulsive ? kHoldSeconds + kFadeSeconds : kFadeSeconds / 3);
    // The neighbouring attacks must be neither copied nor covered.
    if (&attack != &plan.attacks.front()) before = std::min(before, gap((&attack)[-1], attack) / 2);
    if (&attack != &plan.attacks.back()) after = std::min(after, gap(attack, (&attack)[1]));
    paster.paste(attack, before, after, chunk);
  }
}

}  // namespace partita::vocoder::heap
