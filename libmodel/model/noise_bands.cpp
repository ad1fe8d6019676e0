#include "libmodel/model/noise_bands.hpp"

#include <algorithm>

#include "libmodel/dsp/vectors.hpp"

namespace partita {
namespace {

constexpr std::size_t kFittedBands = 128;  // equal ones, of warped frequency
constexpr double kLevelLimitDb = 200;      // either way, so that a density fits a float

}  // namespace

std::vector<double> warped_places(double rate, double warp, std::size_t count, std::size_t bands) {
  std::vector<double> places;
  for (std::size_t n = 0; n < count; ++n) {
    const double hz = dsp::warped_angle(dsp::kPi * (n + 0.5) / count, -warp) / dsp::kTau * rate;
    places.push_back(band_place(hz) / band_place(rate / 2) * (bands - 1));
  }
  return places;
}

EnvelopeFitter::EnvelopeFitter(double rate, double warp, std::size_t bands)
    : envelope_(warp),
      places_(warped_places(rate, warp, kFittedBands, bands)),
      density_(kFittedBands) {
  const auto edge = [&](std::size_t n) {
    return dsp::warped_angle(dsp::kPi * n / kFittedBands, -warp) / dsp::kPi;
  };
  for (std::size_t n = 0; n < kFittedBands; ++n) widths_.push_back(edge(n + 1) - edge(n));
}

void EnvelopeFitter::append(Noise& noise, std::span<const double> levels_db) {
  noise.gain.push_back(0);
  noise.reflection.resize(noise.reflection.size() + noise.order);
  if (levels_db.empty()) return;
  for (std::size_t n = 0; n < kFittedBands; ++n) {
    const auto below = static_cast<std::size_t>(places_[n]);
    const double db =
        levels_db[below] + (places_[n] - below) * (levels_db[below + 1] - levels_db[below]);
    density_[n] = dsp::db_to_power(std::clamp(db, -kLevelLimitDb, kLevelLimitDb));
  }
  (void)envelope_.fit(density_, std::span(noise.reflection).last(noise.order));
  noise.gain.back() = std::sqrt(dsp::dot(density_, widths_));
}

}  // namespace partita
