#include "libmodel/analysis/partials/noise_floor.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/analysis/partials/fitted_track.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

// The long window shows a long-window track among close ones, and the short one a brief or gliding
// track.
constexpr double kLongView = 0.186;  // s
constexpr double kShortView = 0.07;
constexpr double kNoiseSnrDb = 4;  // what the tracked peaks of noise reach
constexpr double kMostSnrDb = 20;  // or a click over silence would prove itself in no time
// A track 20 dB under the sound in its own bin is the error of another's fit.
constexpr double kShadowShare = 0.01;
// The short window shows bursts of noise, but also runs close harmonics together. Its floor is
// believed up to this many times the long one's.
constexpr double kBurstShare = 4;

}  // namespace

NoiseFloor::View::View(const Audio& source, double seconds) {
  const std::size_t size = dsp::fast_fft_size(std::max(std::lround(seconds * source.rate()), 16L));
  std::vector<float> shape = dsp::hann(size);
  for (float& w : shape) w *= 4.0F / static_cast<float>(size);
  dsp::Framer framer(std::move(shape), size);
  const auto step = static_cast<dsp::Sample>(size / 3);
  window = static_cast<double>(size) / source.rate();
  hop = static_cast<double>(step) / source.rate();
  bin_hz = 1 / window;
  bins = framer.bins();
  floors = hearing::floor_size(bins) + 1;
  const std::size_t frames = source.length() / step + 1;
  powers.reserve(frames * bins);
  floor_powers.resize(frames * floors);
  for (std::size_t m = 0; m < frames; ++m) {
    const auto frame = framer.power_around(source, static_cast<dsp::Sample>(m) * step);
    powers.insert(powers.end(), frame.begin(), frame.end());
    hearing::spectral_floor(frame, std::span(floor_powers).subspan(m * floors, floors));
    totals.push_back(std::reduce(frame.begin(), frame.end()) / 1.5F);  // Hann's width in bins
  }
}

std::size_t NoiseFloor::View::frame_at(double time) const {
  return std::clamp<double>(time / hop + 0.5, 0, totals.size() - 1);
}

float NoiseFloor::View::power(double time, double hz) const {
  const auto bin = static_cast<std::size_t>(std::clamp<double>(hz / bin_hz, 0, bins - 2));
  const float* at = &powers[frame_at(time) * bins + bin];
  return std::max(at[0], at[1]);
}

/// A glide fills the bins that it crosses in one window, so its floor is read to both sides.
float NoiseFloor::View::floor(const Knots& track, std::size_t knot) const {
  const double time = track.time[knot];
  const auto hz_from = [&](double moment) {
    return track.frequency[std::min(first_knot_from(track, moment), track.size() - 1)];
  };
  const double swept = hz_from(time + window / 2) - hz_from(time - window / 2);
  const auto at = [&](double hz) {
    return hearing::floor_at(std::span(floor_powers).subspan(frame_at(time) * floors, floors),
                             std::clamp<double>(hz / bin_hz, 0, bins - 1));
  };
  return (at(track.frequency[knot] - swept) + at(track.frequency[knot] + swept)) / 2;
}

NoiseFloor::NoiseFloor(const Audio& source)
    : views_{View(source, kLongView), View(source, kShortView)} {}

double NoiseFloor::prominence(const Knots& track) const {
  double best = -HUGE_VAL;
  for (const View& view : views_) {
    double sum = 0;
    double area = 1e-300;
    double squares = 1e-300;
    for (std::size_t k = 0; k < track.size(); ++k) {
      const double span = seconds_at(track, k);
      const double own = knot_power(track, k);
      const double there = view.power(track.time[k], track.frequency[k]);
      const double floor = view.floor(track, k) + kShadowShare * there;
      const double snr = dsp::power_to_db(std::min(own, there) / (floor + 1e-300));
      sum += span * std::sqrt(own) * std::clamp<double>(snr, 0, kMostSnrDb);
      area += span * std::sqrt(own);
      squares += span * own;
    }
    best = std::max(best, (sum / area - kNoiseSnrDb) * area * area / squares / view.window);
  }
  return best;
}

double NoiseFloor::density(const Knots& track, std::size_t knot) const {
  // A bin of Hann's window is 1.5 bins wide, and a squared amplitude is twice a mean square.
  const auto through = [&](const View& view) { return view.floor(track, knot) * view.window / 3; };
  return std::min(through(views_[1]), kBurstShare * through(views_[0]));
}

double NoiseFloor::total(double time) const { return views_[1].totals[views_[1].frame_at(time)]; }

}  // namespace partita::partials
