// Noise by plain linear prediction: the autocorrelation method on the remainder, in each channel.
#include <partita/plugin.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kOrder{"order",        "", 1, 128, 32, "the number of reflection coefficients",
                           PARTITA_INTEGER};
constexpr Parameter kHop{"hop",       "s",   0.002,
                         0.2,         0.012, "the distance between frames, which are twice as long",
                         PARTITA_REAL};

constexpr double kWhiteFloor = 1e-7;  // keeps the filter stable once its coefficients are floats

/// Levinson's recursion.
void append_reflection(std::span<const double> correlation, std::vector<float>& reflection) {
  std::vector<double> filter{1};
  double error = correlation[0] * (1 + kWhiteFloor);
  for (std::size_t order = 1; order < correlation.size(); ++order) {
    double sum = 0;
    for (std::size_t n = 0; n < order; ++n) sum += filter[n] * correlation[order - n];
    const double k = error > 0 ? -sum / error : 0;
    filter.push_back(0);
    const std::vector<double> reversed(filter.rbegin(), filter.rend());
    for (std::size_t n = 0; n <= order; ++n) filter[n] += k * reversed[n];
    error *= 1 - k * k;
    reflection.push_back(static_cast<float>(k));
  }
}

void fit_noise(const Call& call, const Segment& segment) {
  const std::size_t order = call.count(kOrder);
  const auto hop = static_cast<std::size_t>(call[kHop] * segment.rate);
  const std::vector<float> window = dsp::hann(2 * hop);
  std::vector<float> frame(window.size());
  std::vector<double> padded(window.size() + order);
  std::vector<double> correlation(order + 1);
  std::vector<double> time;
  std::vector<float> gain;
  std::vector<float> reflection;
  for (std::size_t centre = segment.begin; centre < segment.end; centre += hop) {
    time.push_back(static_cast<double>(centre) / segment.rate);
    for (std::size_t c = 0; c < segment.channels; ++c) {
      dsp::read_frame({segment.remainder[c], segment.length},
                      static_cast<std::int64_t>(centre - hop), window, frame);
      std::copy(frame.begin(), frame.end(), padded.begin());
      const auto from = [&](std::size_t lag) {
        return std::span<const double>(padded).subspan(lag, frame.size());
      };
      for (std::size_t lag = 0; lag <= order; ++lag)
        correlation[lag] = dsp::dot(from(0), from(lag));
      gain.push_back(static_cast<float>(std::sqrt(correlation[0] / dsp::dot(window, window))));
      append_reflection(correlation, reflection);
    }
  }
  call.set_noise({0, order, time.size(), time.data(), gain.data(), reflection.data(), 0, nullptr,
                  nullptr, nullptr});
}

}  // namespace

PARTITA_PLUGIN(PARTITA_NOISE, kSegmentStage<fit_noise>, "lpc",
               "unwarped linear prediction, with independent channels", kOrder, kHop)

}  // namespace partita::plugin
