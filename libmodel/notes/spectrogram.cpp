#include "libmodel/notes/spectrogram.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/notes/expectation.hpp"

namespace partita::notes {
namespace {

constexpr double kHighestHz = 20000;
constexpr std::size_t kFramesPerTask = 64;

using FrameSink = std::function<void(std::size_t frame, std::span<const float> power)>;

/// Several threads call `sink` at once.
void for_each_frame(const AudioSource& sound, const FrameGrid& grid, const FrameSink& sink) {
  dsp::parallel_for((grid.frames + kFramesPerTask - 1) / kFramesPerTask, [&](std::size_t task) {
    const std::size_t first = task * kFramesPerTask;
    const std::size_t count = std::min(kFramesPerTask, grid.frames - first);
    const dsp::Sample from = grid.centre(first) - static_cast<dsp::Sample>(grid.window / 2);
    const dsp::Chunk chunk{sound.slice(from, (count - 1) * grid.hop + grid.window), from};
    dsp::Stft stft(grid.window);
    dsp::Spectra spectra;
    std::vector<float> power(stft.bins());
    for (std::size_t n = first; n < first + count; ++n) {
      stft.analyse(chunk, grid.centre(n), grid.window, spectra);
      spectra.power(power);
      for (float& sum : power) sum *= 1.0F / static_cast<float>(sound.channels);
      sink(n, std::span(power).first(grid.bins));
    }
  });
}

void measure_floor(std::span<const float> power, std::span<float> floor) {
  // -240 dB. Its square root, and the root of any power's ratio to it, are still normal floats.
  constexpr float kSilence = 1e-24F;
  hearing::spectral_floor(power, floor);
  for (float& value : floor) value += kSilence;
}

}  // namespace

FrameGrid::FrameGrid(int sample_rate, double start, double end)
    : rate(sample_rate),
      window(dsp::frame_size(kWindowSeconds, rate)),
      hop(static_cast<dsp::Sample>(window / 4)),
      first(std::llround(std::floor(start / hop_seconds()))),
      frames(std::llround(std::ceil(end / hop_seconds())) - first + 1),
      bins(std::min(window / 2, static_cast<std::size_t>(kHighestHz / bin_hz())) + 1) {}

std::size_t FrameGrid::frame_from(double seconds) const {
  return static_cast<std::size_t>(std::clamp<double>(std::ceil(place(seconds)), 0, frames));
}

Spectrogram measure(const AudioSource& sound, const FrameGrid& grid) {
  Spectrogram result(grid);
  for_each_frame(sound, grid, [&](std::size_t frame, std::span<const float> power) {
    std::ranges::copy(power, result[frame].begin());
  });
  return result;
}

Spectrogram noise_floors(const Spectrogram& sound, const FrameGrid& grid) {
  Spectrogram floors(grid.frames, hearing::floor_size(grid.bins));
  dsp::parallel_for(grid.frames, [&](std::size_t n) { measure_floor(sound[n], floors[n]); });
  return floors;
}

Spectrogram noise_floors(const AudioSource& sound, const FrameGrid& grid) {
  Spectrogram floors(grid.frames, hearing::floor_size(grid.bins));
  for_each_frame(sound, grid, [&](std::size_t frame, std::span<const float> power) {
    measure_floor(power, floors[frame]);
  });
  return floors;
}

}  // namespace partita::notes
