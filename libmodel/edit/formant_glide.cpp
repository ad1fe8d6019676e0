#include "libmodel/edit/formant_glide.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/edit/formants.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::edit {
namespace {

constexpr int kFormantCeilingHz = 5000;
constexpr std::size_t kGlideSteps = 128;

using Curves = std::vector<std::vector<double>>;  // [frame][step]

std::vector<std::vector<Formant>> track_formants(const Model& model, const Voice& fundamental,
                                                 const features::FrameGrid& grid, double ceiling) {
  const features::LineFrames lines = features::partial_lines(model, grid);
  FormantFinder finder(ceiling);
  std::vector<std::vector<Formant>> formants(grid.count);
  for (std::size_t n = 0; n < grid.count; ++n) {
    std::vector<features::SpectralLine> near;
    for (std::size_t m = std::max<std::size_t>(n, 1) - 1; m <= n + 1 && m < grid.count; ++m)
      near.insert(near.end(), lines[m].begin(), lines[m].end());
    formants[n] = finder.find(near, fundamental_at(fundamental, grid.time(n)));
  }
  return formants;
}

/// The warp is rigid around each formant, and gives way in the middle of each valley.
std::vector<double> distances_of(std::vector<std::array<double, 2>> pairs, double amount,
                                 double ceiling) {
  std::vector<double> distances(kGlideSteps + 1);
  // One peak may be a lone tone, and is no vowel.
  if (pairs.size() < 2) return distances;
  pairs.insert(pairs.begin(), {0, 0});
  pairs.push_back({ceiling, ceiling});
  for (std::size_t step = 0, next = 1; step < kGlideSteps; ++step) {
    const double hz = ceiling * step / kGlideSteps;
    const auto place = [&](std::size_t n) { return std::lerp(pairs[n][0], pairs[n][1], amount); };
    while (place(next) < hz) ++next;
    const std::array<double, 2>& low = pairs[next - 1];
    const std::array<double, 2>& high = pairs[next];
    const double rigid = 0.4 * std::min(high[0] - low[0], high[1] - low[1]);
    const double share =
        (hz - place(next - 1) - rigid) / (place(next) - place(next - 1) - 2 * rigid);
    distances[step] = std::lerp(low[1] - low[0], high[1] - high[0], std::clamp(share, 0.0, 1.0));
  }
  return distances;
}

/// In a vocal tract, formants that part grow weaker and the valley between them deeper, which no
/// warp can show. This is the gain, in dB, that takes one side's cascade of resonators, once it is
/// warped, to the cascade between the two.
std::vector<double> cascade_gains(std::size_t side, std::span<const std::array<double, 2>> pairs,
                                  std::span<const double> distances, double amount,
                                  double ceiling) {
  constexpr int kBandwidthHz = 150;  // about as sharp as harmonics can show a formant
  constexpr double kMostDb = 20;     // more comes of formants that do not correspond
  std::vector<double> gains(distances.size());
  for (std::size_t step = 0; pairs.size() > 1 && step < gains.size(); ++step) {
    const auto cascade_db = [&](double at) {
      const double hz = ceiling * step / kGlideSteps + (at - amount) * distances[step];
      double power = 1;
      for (const auto& [a, b] : pairs) {
        const double centre = dsp::square(std::lerp(a, b, at));
        power *= centre * centre / (dsp::square(centre - hz * hz) + dsp::square(kBandwidthHz * hz));
      }
      return dsp::power_to_db(power);
    };
    gains[step] = cascade_db(amount) - cascade_db(side);
  }
  // Nothing changes above the ceiling, so the gain must end at 0.
  for (std::size_t step = 0; step < gains.size(); ++step)
    gains[step] = std::clamp(gains[step] - gains.back() * step / kGlideSteps, -kMostDb, kMostDb);
  return gains;
}

/// A median over 110 ms passes over frames whose formants were mismatched, and a mean over 70 ms
/// then takes the steps out. Each frame is scaled by its weight.
Curves smoothed(const Curves& frames, std::span<const double> weights) {
  const auto filtered = [](const Curves& from, std::size_t reach, auto&& reduce) {
    Curves to(from.size(), std::vector<double>(kGlideSteps + 1));
    std::vector<double> values;
    for (std::size_t n = 0; n < from.size(); ++n) {
      for (std::size_t step = 0; step < kGlideSteps; ++step) {
        values.clear();
        for (std::size_t m = n - std::min(n, reach); m <= n + reach && m < from.size(); ++m)
          values.push_back(from[m][step]);
        to[n][step] = reduce(values, n);
      }
    }
    return to;
  };
  const Curves medians = filtered(frames, 5, [&](std::vector<double>& values, std::size_t n) {
    const auto middle = values.begin() + std::ssize(values) / 2;
    std::ranges::nth_element(values, middle);
    return weights[n] * *middle;
  });
  return filtered(medians, 3, [](const std::vector<double>& values, std::size_t) {
    return std::accumulate(values.begin(), values.end(), 0.0) / values.size();
  });
}

/// Harmonics more than 300 Hz apart begin to miss formants, and by 450 Hz their peaks are chance.
double resolvability(double fundamental) { return std::clamp((450 - fundamental) / 150, 0.0, 1.0); }

}  // namespace

FormantGlide::FormantGlide(const std::array<Model, 2>& models,
                           const std::array<Voice, 2>& fundamentals, Ramp ramp, int lower_rate)
    : ramp_(std::move(ramp)),
      ceiling_(std::min<double>(kFormantCeilingHz, lower_rate / 2.0)),
      frames_(static_cast<std::size_t>(models[0].seconds() * kFrameRate) + 2) {
  constexpr int kLowestHz = 25;  // of a fundamental; it bounds the work
  const features::FrameGrid grid{time_of(1), 0, frames_.size()};
  std::array<std::vector<std::vector<Formant>>, 2> formants;
  dsp::parallel_for(2, [&](std::size_t side) {
    formants[side] = track_formants(models[side], fundamentals[side], grid, ceiling_);
  });
  std::array<Curves, 3> curves;  // the distances, and each side's gains
  std::vector<double> weights;
  for (std::size_t n = 0; n < grid.count; ++n) {
    const double amount = ramp_.at(time_of(n));
    const auto pairs = match_formants(formants[0][n], formants[1][n]);
    curves[0].push_back(distances_of(pairs, amount, ceiling_));
    for (const std::size_t side : {0, 1})
      curves[side + 1].push_back(cascade_gains(side, pairs, curves[0].back(), amount, ceiling_));
    weights.push_back(resolvability(std::max(fundamental_at(fundamentals[0], time_of(n)),
                                             fundamental_at(fundamentals[1], time_of(n)))));
  }
  dsp::parallel_for(curves.size(),
                    [&](std::size_t n) { curves[n] = smoothed(curves[n], weights); });
  for (std::size_t n = 0; n < grid.count; ++n) {
    if (std::ranges::all_of(curves[0][n], [](double distance) { return distance == 0; })) continue;
    frames_[n] = {std::move(curves[0][n]), std::move(curves[1][n]), std::move(curves[2][n])};
    const double lowest = std::min(fundamental_at(fundamentals[0], time_of(n)),
                                   fundamental_at(fundamentals[1], time_of(n)));
    harmonics_ = std::max<std::int32_t>(harmonics_, ceiling_ / std::max<double>(lowest, kLowestHz));
  }
}

double FormantGlide::read(std::vector<double> Frame::*column, double time, double hz) const {
  const double place = std::clamp<double>(time * kFrameRate, 0, frames_.size() - 1);
  const auto n = static_cast<std::size_t>(place);
  const auto in = [&](const Frame& frame) {
    return frame.distance.empty() ? 0 : dsp::linear_at(frame.*column, hz / ceiling_ * kGlideSteps);
  };
  return std::lerp(in(frames_[n]), in(frames_[std::min(n + 1, frames_.size() - 1)]), place - n);
}

double FormantGlide::source_of(std::size_t side, double time, double hz) const {
  if (!reaches(time, hz)) return hz;
  return hz + (side - ramp_.at(time)) * read(&Frame::distance, time, hz);
}

double FormantGlide::gain(std::size_t side, double time, double hz) const {
  if (!reaches(time, hz)) return 1;
  return dsp::db_to_amplitude(read(side == 0 ? &Frame::first_db : &Frame::second_db, time, hz));
}

bool FormantGlide::reaches(double time, double hz) const {
  if (hz >= ceiling_ || frames_.empty()) return false;
  const auto moves = [&](double frame) {
    return !frames_[std::clamp<double>(frame, 0, frames_.size() - 1)].distance.empty();
  };
  const double nearest = std::round(time * kFrameRate);
  return moves(nearest - 1) || moves(nearest) || moves(nearest + 1);
}

}  // namespace partita::edit
