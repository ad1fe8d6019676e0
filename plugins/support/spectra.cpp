#include "plugins/support/spectra.hpp"

#include <algorithm>

namespace partita::plugin {

using dsp::kPi;
using dsp::kTau;

double hann(double u) { return 0.5 + 0.5 * std::cos(kTau * u); }
double hann_slope(double u) { return -kPi * std::sin(kTau * u); }
double ramped_hann(double u) { return u * hann(u); }

Complex response(WindowShape window, Complex rate, Complex sweep) {
  // The windows fade smoothly, so the midpoint rule converges fast.
  constexpr int kPoints = 32;
  Complex sum = 0;
  for (int n = 0; n < kPoints; ++n) {
    const double u = (n + 0.5) / kPoints - 0.5;
    sum += window(u) * std::exp(u * (rate + 0.5 * u * sweep));
  }
  return sum / double{kPoints};
}

Spectra::Spectra(const Call& call, const FrameLayout& layout,
                 std::initializer_list<WindowShape> windows)
    : layout_(layout),
      fft_(dsp::fast_fft_size(2 * layout.size)),
      bin_step_(kTau * static_cast<double>(layout.size) / static_cast<double>(fft_.size())),
      prominence_(dsp::db_to_power(call[kProminence])),
      spectra_(windows.size() * layout.channels * fft_.bins()),
      power_(fft_.bins()) {
  const auto size = static_cast<double>(layout.size);
  for (const WindowShape shape : windows) {
    std::vector<float>& window = windows_.emplace_back(layout.size);
    for (std::size_t n = 0; n < layout.size; ++n) {
      window[n] = static_cast<float>(4 / size * shape(static_cast<double>(n) / size - 0.5));
    }
  }
}

void Spectra::transform(std::span<const float> window, const float* samples,
                        dsp::Complex* spectrum) {
  const auto buffer = fft_.samples();
  std::transform(window.begin(), window.end(), samples, buffer.begin(), std::multiplies<>());
  std::fill(buffer.begin() + window.size(), buffer.end(), 0.0F);
  std::rotate(buffer.begin(), buffer.begin() + window.size() / 2, buffer.end());
  fft_.forward();
  std::copy(fft_.spectrum().begin(), fft_.spectrum().end(), spectrum);
}

std::vector<Spectra::Maximum> Spectra::maxima(const float* const* frame) {
  for (std::size_t n = 0; n < windows_.size() * layout_.channels; ++n) {
    transform(windows_[n / layout_.channels], frame[n % layout_.channels], &spectra_[n * bins()]);
  }
  std::fill(power_.begin(), power_.end(), 0.0F);
  for (std::size_t n = 0; n < layout_.channels * bins(); n += bins()) {
    for (std::size_t k = 0; k < bins(); ++k) power_[k] += dsp::power(spectra_[n + k]);
  }
  constexpr std::size_t kReach = 32;
  const double bin_hz = layout_.rate / static_cast<double>(fft_.size());
  const auto first = std::max<std::size_t>(static_cast<std::size_t>(layout_.low_hz / bin_hz), 1);
  const auto end = std::min(static_cast<std::size_t>(layout_.high_hz / bin_hz) + 2, bins() - 1);
  std::vector<Maximum> found;
  std::vector<float> around;
  for (std::size_t k = first; k < end; ++k) {
    const float power = power_[k];
    if (power <= power_[k - 1] || power < power_[k + 1] || power <= dsp::square(layout_.floor))
      continue;
    around.assign(power_.begin() + (k - std::min(k, kReach)),
                  power_.begin() + std::min(k + kReach, bins()));
    const auto median = around.begin() + around.size() / 2;
    std::nth_element(around.begin(), median, around.end());
    if (power > prominence_ * *median) found.push_back({k, *median});
  }
  return found;
}

void Spectra::add_peak(const Call& call, std::size_t bin, Complex rate, Complex sweep) const {
  // A side lobe points at its main lobe, two or more bins of the unpadded frame away.
  if (!(std::abs(rate.imag()) < 1.5 * kTau)) return;
  Complex gain = 2.0 * response(hann, rate, sweep);
  // A neighbour or an attack can pass for violent modulation.
  if (!(std::abs(gain) > 0.4 && std::abs(gain) < 2)) {
    rate = {0, std::clamp(rate.imag(), -bin_step_ / 2, bin_step_ / 2)};
    gain = 2.0 * response(hann, rate);
  }
  const double hz = (static_cast<double>(bin) * bin_step_ + rate.imag()) / kTau * layout_.rate /
                    static_cast<double>(layout_.size);
  if (hz <= 0 || hz >= layout_.rate / 2) return;
  Phasors phasors(layout_.channels);
  for (std::size_t c = 0; c < phasors.size(); ++c) phasors[c] = at(0, c, bin) / gain;
  call.add_peak(hz, phasors);
}

}  // namespace partita::plugin
