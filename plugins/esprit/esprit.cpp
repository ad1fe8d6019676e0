// Peaks by ESPRIT in subbands. A short sliding transform splits the frame into narrow complex
// signals of about 25 samples, in each of which a sinusoid is still one damped exponential.
#include <algorithm>
#include <map>

#include "plugins/support/spectra.hpp"
#include "plugins/support/subspace.hpp"

namespace partita::plugin {
namespace {

using dsp::kTau;

constexpr Parameter kOrder{"order",        "", 1, 10, 6, "the most sinusoids in one subband",
                           PARTITA_INTEGER};
constexpr Parameter kRange{
    "range",     "dB", 10, 120, 60, "how far below a subband's strongest sinusoid to look",
    PARTITA_REAL};

constexpr std::size_t kStepsInFilter = 8;
// Against the spectrum's median, noise fills a direction of a subband about this much.
constexpr double kNoisePerDirection = 10;
constexpr double kSteepestNepers = 8;  // over the frame; what changes faster is no partial

/// Blackman-Harris: what lies outside a subband, and would alias, is 92 dB down.
double filter(double u) {
  return 0.35875 + 0.48829 * std::cos(kTau * u) + 0.14128 * std::cos(2 * kTau * u) +
         0.01168 * std::cos(3 * kTau * u);
}

struct Sinusoid {
  double turns;  // for each sample
  Phasors phasors;
};

class Esprit {
 public:
  Esprit(const Call& call, const FrameLayout& layout)
      : layout_(layout),
        spectra_(call, layout, {hann}),
        step_(std::max<std::size_t>(layout.size / 32, 1)),
        fft_(kStepsInFilter * step_),
        side_((layout.size - fft_.size()) / 2 / step_),
        order_(std::min(call.count(kOrder), side_ - 1)),
        least_share_(dsp::db_to_power(-call[kRange])) {
    const auto size = static_cast<double>(fft_.size());
    for (std::size_t n = 0; n < fft_.size(); ++n) {
      filter_.push_back(static_cast<float>(2 / size * filter(static_cast<double>(n) / size - 0.5)));
    }
  }

  void find(const Call& call, const float* const* frame) {
    std::map<std::size_t, Band> bands = bands_with_peaks(frame);
    if (!bands.empty()) split(frame, bands);
    double last_turns = -1;
    const double twin = 0.1 / static_cast<double>(layout_.size);
    for (const auto& [bin, band] : bands) {
      // Neighbouring subbands overlap slightly, so that nothing falls between them.
      const double taken = last_turns + twin;
      for (const Sinusoid& sinusoid : sinusoids_in(bin, band)) {
        if (sinusoid.turns <= std::max(taken, 0.0) || sinusoid.turns >= 0.5) continue;
        call.add_peak(sinusoid.turns * layout_.rate, sinusoid.phasors);
        last_turns = std::max(last_turns, sinusoid.turns);
      }
    }
  }

 private:
  struct Band {
    double noise = 0;
    Signals signals;
  };

  /// A subband lies on every second bin of the short transform.
  std::map<std::size_t, Band> bands_with_peaks(const float* const* frame) {
    std::map<std::size_t, Band> bands;
    const double scale = static_cast<double>(fft_.size()) / static_cast<double>(layout_.size);
    const std::size_t length = 2 * side_ + 1;
    for (const Spectra::Maximum& maximum : spectra_.maxima(frame)) {
      const double cycles = static_cast<double>(maximum.bin) * spectra_.bin_step() / kTau;
      for (const double near : {std::max(cycles - 1, 0.0), cycles + 1}) {
        const std::size_t bin =
            std::min<std::size_t>(2 * std::lround(near * scale / 2), fft_.bins() - 1);
        bands.try_emplace(
            bin,
            Band{maximum.noise, {layout_.channels, length, Phasors(layout_.channels * length)}});
      }
    }
    return bands;
  }

  /// Brings each subband down to 0 Hz, with its phase taken at the frame's centre.
  void split(const float* const* frame, std::map<std::size_t, Band>& bands) {
    const std::size_t length = 2 * side_ + 1;
    const std::size_t first = layout_.size / 2 - side_ * step_ - fft_.size() / 2;
    for (std::size_t n = 0; n < layout_.channels * length; ++n) {
      const float* samples = frame[n / length] + first + n % length * step_;
      std::transform(filter_.begin(), filter_.end(), samples, fft_.samples().begin(),
                     std::multiplies<>());
      fft_.forward();
      const double turns =
          (static_cast<double>(n % length) - static_cast<double>(side_)) / kStepsInFilter;
      for (auto& [bin, band] : bands) {
        band.signals.samples[n] = Complex(fft_.spectrum()[bin]) *
                                  std::polar(1.0, -kTau * turns * static_cast<double>(bin));
      }
    }
  }

  /// Modulation shows as large terms that cancel. The order is lowered until there are none.
  [[nodiscard]] std::vector<Sinusoid> sinusoids_in(std::size_t bin, const Band& band) const {
    const Subspace subspace(band.signals, side_);
    const double gain = dsp::square(filter_gain_);
    const double least =
        gain * std::max(kNoisePerDirection * band.noise, 0.01 * dsp::square(layout_.floor));
    double power = 0;
    for (const Complex& sample : band.signals.samples) power += dsp::power(sample);
    power /= static_cast<double>(band.signals.length);
    for (std::size_t order = std::min(subspace.rank(least, least_share_), order_); order > 0;
         --order) {
      const Phasors poles = subspace.poles(order);
      const Phasors weights = amplitudes(band.signals, poles, static_cast<double>(side_));
      double claimed = 0;
      for (const Complex& weight : weights) claimed += dsp::power(weight);
      if (!weights.empty() && claimed < 10 * power) return own_sinusoids(bin, poles, weights);
    }
    return {};
  }

  [[nodiscard]] std::vector<Sinusoid> own_sinusoids(std::size_t bin, const Phasors& poles,
                                                    const Phasors& weights) const {
    std::vector<Sinusoid> found;
    const auto size = static_cast<double>(fft_.size());
    for (std::size_t p = 0; p < poles.size(); ++p) {
      const Complex rate = std::log(poles[p]) * double{kStepsInFilter};  // over the filter's length
      const double nepers = std::abs(rate.real()) * static_cast<double>(layout_.size) / size;
      if (!(std::abs(rate.imag()) < 1.01 * kTau && nepers < kSteepestNepers)) continue;
      Sinusoid sinusoid{(static_cast<double>(bin) + rate.imag() / kTau) / size, {}};
      const Complex gain = response(filter, rate);
      for (std::size_t c = 0; c < layout_.channels; ++c) {
        sinusoid.phasors.push_back(weights[p * layout_.channels + c] / gain);
      }
      found.push_back(std::move(sinusoid));
    }
    return found;
  }

  FrameLayout layout_;
  Spectra spectra_;
  std::size_t step_;
  dsp::RealFft fft_;
  std::size_t side_;  // subband samples on each side of the centre
  std::size_t order_;
  double least_share_;
  double filter_gain_ = response(filter, 0).real();
  std::vector<float> filter_;
};

}  // namespace

PARTITA_PLUGIN(PARTITA_PEAKS, kPeakStage<Esprit>, "esprit",
               "ESPRIT in subbands, which separates tones that share an FFT bin", kProminence,
               kOrder, kRange)

}  // namespace partita::plugin
