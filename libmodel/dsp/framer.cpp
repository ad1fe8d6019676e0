#include "libmodel/dsp/framer.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::dsp {

Framer::Framer(std::vector<float> window, std::size_t size, Placement placement)
    : window_(std::move(window)), placement_(placement), fft_(size), power_(fft_.bins()) {}

void Framer::transform(std::span<const float> signal, Sample first, std::span<const float> window,
                       std::span<Complex> bins) {
  const std::span<float> frame = fft_.samples();
  if (placement_ == Placement::kZeroPhase) {
    const std::size_t half = window.size() / 2;
    read_frame(signal, first + static_cast<Sample>(half), window.subspan(half),
               frame.first(size() - half));
    read_frame(signal, first, window.first(half), frame.last(half));
  } else {
    const std::size_t lead = placement_ == Placement::kCentred ? (size() - window.size()) / 2 : 0;
    std::fill_n(frame.begin(), lead, 0.0F);
    read_frame(signal, first, window, frame.subspan(lead));
  }
  fft_.forward(bins);
}

std::span<float> Framer::power(const Audio& audio, Sample first, std::span<const float> window) {
  std::ranges::fill(power_, 0.0F);
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    add_power(power_, spectrum(audio[c], first, window));
  }
  return power_;
}

}  // namespace partita::dsp
