#include "libmodel/analysis/onsets/frames.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::onsets {
namespace {

/// A Hann window under which a sinusoid's powers add up to its mean square.
std::vector<float> mean_square_window(std::size_t size) {
  std::vector<float> window = dsp::hann(size);
  const float scale = std::sqrt(16.0 / 3) / size;
  for (float& weight : window) weight *= scale;
  return window;
}

}  // namespace

Framing::Framing(const Audio& audio, double window_seconds, int overlap)
    : rate(audio.rate()),
      size(dsp::fast_fft_size(std::max<long>(std::lround(window_seconds * rate), 2 * overlap))),
      hop(size / overlap),
      count(audio.length() == 0 ? 0 : (audio.length() + size / 2) / hop + 1),
      bins(std::min<double>(size / 2.0, kTopHz / bin_hz()) + 1) {}

std::size_t Framing::hops(double seconds) const {
  return std::max(1L, std::lround(seconds * rate / hop));
}

FrameReader::FrameReader(const Audio& audio, const Framing& framing)
    : audio_(audio), framing_(framing), framer_(mean_square_window(framing.size), framing.size) {}

std::span<const dsp::Complex> FrameReader::spectrum(std::int64_t frame, std::size_t channel) {
  return framer_.spectrum_around(audio_[channel], framing_.centre(frame)).first(framing_.bins);
}

std::span<const float> FrameReader::power(std::int64_t frame) {
  const auto powers = framer_.power_around(audio_, framing_.centre(frame)).first(framing_.bins);
  const float share = 1.0F / audio_.channels();
  for (float& power : powers) power *= share;
  return powers;
}

std::vector<float> measure_frames(const Framing& framing, std::size_t memory,
                                  const std::function<FrameMeasure()>& make) {
  constexpr std::size_t kRun = 2048;
  std::vector<float> values(framing.count);
  dsp::parallel_for((values.size() + kRun - 1) / kRun, [&](std::size_t run) {
    const FrameMeasure measure = make();
    const std::size_t first = run * kRun;
    for (std::size_t m = first - std::min(first, memory); m < first; ++m) measure(m);
    for (std::size_t m = first; m < std::min(first + kRun, values.size()); ++m) {
      values[m] = measure(m);
    }
  });
  return values;
}

std::span<const float> around(std::span<const float> values, std::size_t index, std::size_t before,
                              std::size_t after) {
  const std::size_t first = index - std::min(index, before);
  return values.subspan(first, std::min(index + after + 1, values.size()) - first);
}

double local_mean(std::span<const float> values, std::size_t index, std::size_t before,
                  std::size_t after) {
  const auto near = around(values, index, before, after);
  return std::accumulate(near.begin(), near.end(), 0.0) / (before + after + 1);
}

bool is_peak(std::span<const float> values, std::size_t index, std::size_t reach) {
  const auto near = around(values, index, reach, reach);
  return &*std::max_element(near.begin(), near.end()) == &values[index];
}

double level_of(const Audio& audio, double level) {
  return level > 0 ? level : hearing::loud_level(audio);
}

}  // namespace partita::onsets
