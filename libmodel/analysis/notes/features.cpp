#include "libmodel/analysis/notes/features.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>

#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::transcription {
namespace {

using Spectrum = Eigen::Array<float, kBins, 1>;

/// The magnitudes that a Hann window of one length gives, pooled onto the bins by triangles.
class KeySpectrum {
 public:
  explicit KeySpectrum(int length)
      : window_(dsp::hann(length)), fft_(2 * window_.size()), power_(fft_.bins()) {
    for (int bin = 0; bin < kBins; ++bin) {
      const int steps = bin + kHarmonicShifts.front() - kTaps / 2 + kBinsPerKey * (kLowestKey - 69);
      const double centre = 440 * std::exp2(steps / (12.0 * kBinsPerKey)) * 2 * length / kRate;
      if (centre >= length) break;
      const double width = std::max(1.0, centre * (std::exp2(1 / (12.0 * kBinsPerKey)) - 1));
      dsp::Weights& triangle = triangles_.emplace_back();
      triangle.first = static_cast<std::size_t>(std::max(0.0, std::ceil(centre - width)));
      for (auto n = static_cast<int>(triangle.first); n <= length && n < centre + width; ++n)
        triangle.values.push_back(static_cast<float>(1 - std::abs(n - centre) / width));
    }
  }

  [[nodiscard]] Spectrum compressed(const Audio& audio, int frame, double level) {
    constexpr int kGain = 1200;  // compression sets in 52 dB under a sinusoid of the local level
    const auto length = std::ssize(window_);
    const auto scale = static_cast<float>(kGain / (level * static_cast<double>(length)));
    std::ranges::fill(power_, 0);
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      dsp::read_frame(audio[c], std::int64_t{frame} * kHop - length / 2, window_, fft_.samples());
      fft_.forward();
      const auto bins = fft_.spectrum();
      for (std::size_t n = 0; n < power_.size(); ++n) power_[n] += std::norm(scale * bins[n]);
    }
    Spectrum pooled = Spectrum::Zero();
    dsp::weigh(power_, triangles_, {pooled.data(), triangles_.size()});
    return (1 + (pooled / static_cast<float>(audio.channels())).sqrt()).log() / 3;
  }

 private:
  std::vector<float> window_;
  dsp::RealFft fft_;
  std::vector<float> power_;
  std::vector<dsp::Weights> triangles_;
};

/// The RMS amplitude about each frame, under a Hann window.
std::vector<double> local_levels(const Audio& audio, int first, int last, double loudest) {
  constexpr double kQuietestPower = 1e-11;  // -110 dBFS: what lies far under it is silence
  std::vector<double> powers, levels;
  for (std::int64_t frame = first - kLevelReach; frame < last + kLevelReach; ++frame)
    powers.push_back(
        std::min(hearing::mean_square(audio, frame * kHop, (frame + 1) * kHop), loudest * loudest));
  const std::vector<float> taper = dsp::hann(std::size_t{2} * kLevelReach);
  for (int frame = 0; frame < last - first; ++frame) {
    double sum = 0;
    for (std::size_t n = 0; n < taper.size(); ++n) sum += taper[n] * powers[frame + n];
    levels.push_back(std::sqrt(sum / kLevelReach + kQuietestPower));
  }
  return levels;
}

}  // namespace

std::vector<FeatureFrame> features(const Audio& audio, int first, int last, double loudest) {
  KeySpectrum long_window(2048), short_window(768);
  const std::vector<double> levels = local_levels(audio, first, last, loudest);
  const auto long_at = [&](int frame) -> Spectrum {
    return frame < last ? long_window.compressed(audio, frame, levels[frame - first])
                        : Spectrum(Spectrum::Zero());
  };
  std::vector<FeatureFrame> frames(last - first);
  Spectrum before = Spectrum::Zero(), now = long_at(first);
  for (int frame = first; frame < last; ++frame) {
    const Spectrum after = long_at(frame + 1);
    Eigen::Map<Eigen::Array<float, kSpectra, kBins>> out(frames[frame - first].data());
    out.row(0) = now;
    out.row(1) = short_window.compressed(audio, frame, levels[frame - first]);
    out.row(2) = 2 * (after - before).max(0);
    before = now;
    now = after;
  }
  return frames;
}

}  // namespace partita::transcription
