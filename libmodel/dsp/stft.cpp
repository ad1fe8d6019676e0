#include "libmodel/dsp/stft.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::dsp {
namespace {

// Where the windows have all but closed, a smaller divisor would only magnify error.
constexpr float kLeastWeight = 1e-3;

void drop_front(std::span<float> samples, std::size_t count) {
  std::fill(std::shift_left(samples.begin(), samples.end(), static_cast<Sample>(count)),
            samples.end(), 0.0F);
}

}  // namespace

std::size_t frame_size(double seconds, int rate) {
  return 8 * fast_fft_size(std::max<Sample>(to_samples(seconds / 8, rate), 2));
}

void Spectra::reshape(std::size_t channels, std::size_t bins) {
  channels_ = channels;
  bins_ = bins;
  values_.resize(channels * bins);
}

void Spectra::power(std::span<float> out) const {
  std::fill(out.begin(), out.end(), 0.0F);
  for (std::size_t c = 0; c < channels_; ++c) add_power(out, (*this)[c]);
}

void Spectra::cross(const Spectra& other, std::span<Complex> out) const {
  std::fill(out.begin(), out.end(), Complex{});
  for (std::size_t c = 0; c < channels_; ++c) add_cross(out, (*this)[c], other[c]);
}

void Spectra::multiply(std::span<const Complex> factors) {
  for (std::size_t c = 0; c < channels_; ++c) dsp::multiply((*this)[c], (*this)[c], factors);
}

void Spectra::multiply(std::span<const float> factors) {
  for (std::size_t c = 0; c < channels_; ++c) dsp::multiply((*this)[c], (*this)[c], factors);
}

void Chunk::move_on(std::size_t count) {
  for (std::size_t c = 0; c < audio.channels(); ++c) drop_front(audio[c], count);
  first += static_cast<Sample>(count);
}

OverlapAdd::OverlapAdd(int rate, std::size_t channels, Sample first, std::size_t count)
    : sum_{Audio(rate, channels, count), first}, weight_(count) {}

void OverlapAdd::take(std::size_t count, Audio& out, std::size_t at) {
  for (std::size_t n = 0; n < count; ++n) weight_[n] = 1 / std::max(weight_[n], kLeastWeight);
  for (std::size_t c = 0; c < out.channels(); ++c) {
    const auto sum = sum_.audio[c];
    const auto to = out[c].subspan(at, count);
    for (std::size_t n = 0; n < count; ++n) to[n] = sum[n] * weight_[n];
  }
  drop_front(weight_, count);
  sum_.move_on(count);
}

void OverlapAdd::add_to(Chunk& chunk) {
  for (float& weight : weight_) weight = 1 / std::max(weight, kLeastWeight);
  for (std::size_t c = 0; c < chunk.audio.channels(); ++c) {
    add_product(chunk.audio[c], sum_.audio[c], weight_);
  }
}

void OverlapAdd::clear(Sample first) {
  sum_.move_on(weight_.size());
  std::ranges::fill(weight_, 0.0F);
  sum_.first = first;
}

const Stft::Window& Stft::window_of(std::size_t length) {
  Window& window = windows_[length];
  if (window.analysis.empty()) {
    for (const float x : hann(length)) {
      window.analysis.push_back(x * 4.0 / length);
      window.synthesis.push_back(x * 0.25 * length / size());
      window.weight.push_back(x * x);
    }
  }
  return window;
}

void Stft::analyse(const Audio& audio, Sample centre, std::size_t window, Spectra& out) {
  const std::span<const float> shape = window_of(window).analysis;
  out.reshape(audio.channels(), bins());
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    framer_.transform(audio[c], centre - std::ssize(shape) / 2, shape, out[c]);
  }
}

void Stft::synthesise(const Spectra& spectra, Sample centre, std::size_t window, OverlapAdd& out) {
  const Window& shape = window_of(window);
  const Sample start = centre - std::ssize(shape.weight) / 2 - out.first();
  const Sample skip = std::max<Sample>(-start, 0);
  const Sample count = std::min(std::ssize(shape.weight), std::ssize(out.weight_) - start) - skip;
  if (count <= 0) return;
  for (std::size_t c = 0; c < spectra.channels(); ++c) {
    framer_.fft().inverse(spectra[c]);
    add_product(out.sum_.audio[c].subspan(start + skip, count),
                framer_.fft().samples().subspan((size() - window) / 2 + skip, count),
                std::span(shape.synthesis).subspan(skip, count));
  }
  add_scaled(std::span(out.weight_).subspan(start + skip, count),
             std::span(shape.weight).subspan(skip, count), 1);
}

Grid::Grid(const Chunk& chunk, std::size_t window, std::size_t step)
    : hop(static_cast<Sample>(step)) {
  const auto half = static_cast<Sample>(window / 2);
  first = hop * std::llround(std::floor(static_cast<double>(chunk.first - half) / hop) + 1);
  count = (chunk.end() + half - first + hop - 1) / hop;
}

}  // namespace partita::dsp
