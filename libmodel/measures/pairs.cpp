// Brings two sounds onto one time axis: the same rate, and no delay.
#include "libmodel/measures/pairs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/measures.hpp>

#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/resampler.hpp"

namespace partita::measures {
namespace {

constexpr std::int64_t kFilterReach = 256;  // samples at the lower rate; soxr's filter is shorter
constexpr double kLongestDelaySeconds = 1;
constexpr double kProbeSeconds = 4;
constexpr std::size_t kMostProbes =
    8;  // spread over the sound, so that some hold more than silence
// The cross-spectrum is divided by this power of its magnitude. At 0 a bass note's period would
// win, and at 1 the bands in which a codec keeps no waveform would drown the rest.
constexpr float kWhitening = 0.6F;
// Unrelated sounds peak at about 5 times the RMS of their correlation.
constexpr double kLeastProminence = 7;

}  // namespace

void require_alike(const AudioSource& reference, const AudioSource& other) {
  if (reference.rate != other.rate)
    throw Error(fmt::format("the sample rates differ: {} and {} Hz", reference.rate, other.rate));
  if (reference.channels != other.channels) {
    throw Error(fmt::format("the numbers of channels differ: {} and {}", reference.channels,
                            other.channels));
  }
  limits::check_sound(reference.rate, reference.channels, reference.length);
}

AudioSource cut_to(AudioSource source, std::size_t length) {
  source.length = std::min(source.length, length);
  return source;
}

AudioSource starting_at(AudioSource source, std::int64_t first) {
  if (first == 0) return source;
  AudioSource moved = source;
  moved.length = std::max<std::int64_t>(static_cast<std::int64_t>(source.length) - first, 0);
  moved.read = [source = std::move(source), first](std::size_t from, std::size_t count) {
    return source.slice(first + static_cast<std::int64_t>(from), count);
  };
  return moved;
}

AudioSource resampled(AudioSource source, int rate) {
  limits::check_sound(source.rate, source.channels, source.length);
  limits::check_sound(rate, source.channels, 0);
  if (source.rate == rate) return source;
  AudioSource result{rate, source.channels, (source.length * rate + source.rate / 2) / source.rate,
                     nullptr};
  result.read = [source = std::move(source), rate](std::size_t first, std::size_t count) {
    // Each read starts where samples of both rates fall together.
    const std::int64_t common = std::gcd(source.rate, rate);
    const std::int64_t period = rate / common;
    const std::int64_t reach = kFilterReach * rate / std::min(source.rate, rate);
    const std::int64_t periods = dsp::floor_div(static_cast<std::int64_t>(first) - reach, period);
    const std::size_t ahead = first - periods * period;
    const Audio given = source.slice(periods * (source.rate / common),
                                     (ahead + count + reach) * source.rate / rate);
    return dsp::resample(given, rate, ahead + count).slice(ahead, count);
  };
  return result;
}

std::int64_t delay_of(const AudioSource& reference, const AudioSource& other) {
  require_alike(reference, other);
  const auto reach = static_cast<std::int64_t>(kLongestDelaySeconds * reference.rate);
  const auto probe = static_cast<std::size_t>(kProbeSeconds * reference.rate);
  const std::size_t probes = std::min((reference.length + probe - 1) / probe, kMostProbes);
  dsp::RealFft fft(dsp::fast_fft_size(probe + 2 * reach));
  const auto transform = [&](std::span<const float> samples) {
    std::ranges::fill(std::ranges::copy(samples, fft.samples().begin()).out, fft.samples().end(),
                      0);
    fft.forward();
    return fft.spectrum();
  };
  std::vector<dsp::Complex> cross(fft.bins());
  std::vector<dsp::Complex> wanted(fft.bins());
  for (std::size_t n = 0; n < probes; ++n) {
    const auto first = static_cast<std::int64_t>(n * reference.length / probes);
    const Audio early = reference.slice(first, probe);
    const Audio late = other.slice(first - reach, probe + 2 * reach);
    for (std::size_t c = 0; c < reference.channels; ++c) {
      std::ranges::copy(transform(early[c]), wanted.begin());
      const auto got = transform(late[c]);
      for (std::size_t k = 0; k < cross.size(); ++k) cross[k] += got[k] * std::conj(wanted[k]);
    }
  }
  std::ranges::transform(cross, fft.spectrum().begin(), [](dsp::Complex z) {
    return z / std::pow(std::abs(z) + 1e-30F, kWhitening);
  });
  fft.inverse();
  const auto lags = fft.samples().first(2 * reach + 1);
  const auto peak = std::ranges::max_element(lags, {}, [](float x) { return std::abs(x); });
  const double energy = std::inner_product(lags.begin(), lags.end(), lags.begin(), 0.0);
  const bool stands_out = std::abs(*peak) > kLeastProminence * std::sqrt(energy / lags.size());
  return stands_out ? peak - lags.begin() - reach : 0;
}

}  // namespace partita::measures
