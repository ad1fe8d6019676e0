#include "libmodel/analysis/noise/band_meter.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/warped_prediction.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::noise {
namespace {

// Low bands are narrower than a short window can resolve.
constexpr double kLowBandsHz = 450;
constexpr double kLowWindowSeconds = 0.056;
// The squares of Hann windows this many hops long add up to a constant.
constexpr double kHopsPerWindow = 3;
// A window fades in around an onset, and has faded out this long before the next.
constexpr double kOpenSeconds = 0.001;
constexpr double kClearSeconds = 0.0015;
constexpr double kCloseSeconds = 0.004;

double ease(double x) {
  x = std::clamp(x, 0.0, 1.0);
  return x * x * (3 - 2 * x);
}

std::size_t even(double samples) { return 2 * std::max(2L, std::lround(samples / 2)); }

}  // namespace

BandMeter::BandMeter(int rate, double hop, double warp, std::size_t bands)
    : rate_(rate), bands_(bands) {
  const double usual = kHopsPerWindow * hop;
  for (const double length : {std::max(usual, kLowWindowSeconds * rate), usual}) {
    const double brief = std::max(usual / 2, tiers_.empty() ? kLowWindowSeconds * rate : 0);
    tiers_.push_back({dsp::Framer(8 * dsp::fast_fft_size(even(length) / 8 + 1)),
                      dsp::hann(even(length)),
                      dsp::hann(even(brief)),
                      {}});
  }
  for (std::size_t b = 0; b < bands; ++b) {
    const auto turns = [&](double place) {
      return dsp::warped_angle(dsp::kPi * (b + place) / bands, -warp) / dsp::kTau;
    };
    Tier& tier = tiers_[turns(0.5) * rate < kLowBandsHz ? 0 : 1];
    const double size = tier.framer.size();
    const double centre = turns(0.5) * size;
    const double below = std::max(centre - turns(-0.5) * size, 1.0);
    const double above = std::max(turns(1.5) * size - centre, 1.0);
    Triangle band{b, static_cast<std::size_t>(std::max(0.0, std::ceil(centre - below))), {}};
    double sum = 0;
    for (std::size_t k = band.first_bin; k < centre + above && k < tier.framer.bins(); ++k) {
      band.weights.push_back(1 - std::max((centre - k) / below, (k - centre) / above));
      sum += band.weights.back();
    }
    for (float& weight : band.weights) weight /= sum;
    tier.bands.push_back(std::move(band));
  }
  std::erase_if(tiers_, [](const Tier& tier) { return tier.bands.empty(); });
}

std::int64_t BandMeter::shape_window(const Tier& tier, const Cell& cell) {
  window_ = cell.brief ? tier.brief_window : tier.window;
  const auto size = static_cast<std::int64_t>(window_.size());
  const std::int64_t first = std::llround(cell.centre) - size / 2;
  const double room = (cell.before - cell.after) / 4;
  const double open = std::min(kOpenSeconds * rate_, room);
  const double close = std::min(kCloseSeconds * rate_, room);
  const double closed = cell.before - std::min(kClearSeconds * rate_, room);
  for (std::int64_t n = 0; n < size && first + n < cell.after + open; ++n) {
    window_[n] *= ease((first + n - cell.after + open) / (2 * open));
  }
  for (std::int64_t n = size - 1; n >= 0 && first + n > closed - close; --n) {
    window_[n] *= ease((closed - first - n) / close);
  }
  const float scale = 1 / std::sqrt(std::max(dsp::dot(window_, window_), 1.0F));
  for (float& value : window_) value *= scale;
  return first;
}

BandLevels BandMeter::measure(const Audio& audio, std::span<const Cell> cells, bool with_cross) {
  const std::size_t channels = audio.channels();
  BandLevels levels;
  levels.density.resize(cells.size() * channels * bands_);
  if (with_cross) levels.cross.resize(cells.size() * (channels - 1) * bands_);
  for (Tier& tier : tiers_) {
    const std::size_t bins = tier.bands.back().first_bin + tier.bands.back().weights.size();
    std::vector<float> power(bins);
    std::vector<dsp::Complex> previous(bins);
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::int64_t first = shape_window(tier, cells[i]);
      for (std::size_t c = 0; c < channels; ++c) {
        const auto spectrum = tier.framer.spectrum(audio[c], first, window_).first(bins);
        for (std::size_t k = 0; k < bins; ++k) power[k] = dsp::power(spectrum[k]);
        for (const Triangle& band : tier.bands) {
          levels.density[(i * channels + c) * bands_ + band.index] =
              dsp::dot(band.weights, std::span(power).subspan(band.first_bin, band.weights.size()));
          if (!with_cross || c == 0) continue;
          dsp::Complex sum = 0;
          for (std::size_t n = 0, k = band.first_bin; n < band.weights.size(); ++n, ++k) {
            sum += band.weights[n] * spectrum[k] * std::conj(previous[k]);
          }
          levels.cross[(i * (channels - 1) + c - 1) * bands_ + band.index] = sum;
        }
        if (with_cross) std::ranges::copy(spectrum, previous.begin());
      }
    }
  }
  return levels;
}

}  // namespace partita::noise
