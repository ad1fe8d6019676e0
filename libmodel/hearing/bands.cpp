#include "libmodel/hearing/bands.hpp"

#include <algorithm>

namespace partita::hearing {

std::vector<double> erb_grid(double first_erb, double step_erb, double top_hz) {
  std::vector<double> hz;
  for (double erb = first_erb; dsp::erb_to_hz(erb) < top_hz; erb += step_erb) {
    hz.push_back(dsp::erb_to_hz(erb));
  }
  return hz;
}

std::vector<std::size_t> band_edges(std::size_t bins, double bin_hz, double step_erb) {
  std::vector<std::size_t> edges{0};
  for (const double hz : erb_grid(step_erb, step_erb, (bins - 0.5) * bin_hz)) {
    const std::size_t bin = std::lround(hz / bin_hz);
    if (bin > std::max<std::size_t>(edges.back(), 1)) edges.push_back(bin);
  }
  edges.push_back(bins);
  return edges;
}

Bands::Bands(std::size_t bins, double rate, double spacing_erb)
    : centres_{0}, upper_share_(bins), power_(bins) {
  const double bin_hz = 0.5 * rate / (bins - 1);
  while (centres_.back() + 1 < bins) {
    const std::size_t low = centres_.back();
    const double hz = dsp::erb_to_hz(dsp::hz_to_erb(low * bin_hz) + spacing_erb);
    std::size_t high = std::max<std::size_t>(std::lround(hz / bin_hz), low + 2);
    if (high + (high - low) / 2 >= bins) high = bins - 1;
    for (std::size_t k = low; k < high; ++k) {
      upper_share_[k] = static_cast<float>(k - low) / (high - low);
    }
    centres_.push_back(high);
  }
  for (std::size_t b = 0; b < size(); ++b) triangles_.push_back(triangle(b));
}

/// Padded below with zeros, so that it reads no bin above the next band's centre.
dsp::Weights Bands::triangle(std::size_t band) const {
  const std::size_t low = centres_[band == 0 ? 0 : band - 1];
  const std::size_t end = band + 1 < size() ? centres_[band + 1] : upper_share_.size();
  const std::size_t count = std::min(
      end, (end - low + dsp::Weights::kWhole - 1) / dsp::Weights::kWhole * dsp::Weights::kWhole);
  dsp::Weights weights{end - count, std::vector<float>(count)};
  for (std::size_t k = low; k < end; ++k)
    weights.values[k - weights.first] = k < centres_[band] ? upper_share_[k] : 1 - upper_share_[k];
  return weights;
}

void Bands::pool(std::span<const float> bins, std::span<float> bands) const {
  dsp::weigh(bins, triangles_, bands);
}

std::vector<float> Bands::powers(const dsp::Spectra& spectra) {
  spectra.power(power_);
  std::vector<float> bands(size());
  pool(power_, bands);
  return bands;
}

void Bands::spread(std::span<const float> bands, std::span<float> bins) const {
  for (std::size_t b = 0; b + 1 < bands.size(); ++b) {
    const float low = bands[b];
    const float slope = bands[b + 1] - low;
    for (std::size_t k = centres_[b]; k < centres_[b + 1]; ++k) {
      bins[k] = low + slope * upper_share_[k];
    }
  }
  bins[centres_[bands.size() - 1]] = bands.back();
}

}  // namespace partita::hearing
