#include "libmodel/analysis/noise/level_fit.hpp"

#include <algorithm>

#include "libmodel/dsp/window.hpp"
#include "libmodel/model/noise_bands.hpp"

namespace partita::noise {
namespace {

constexpr double kMeterHops = 0.8;  // a little sharper than the frames, which are interpolated
// Where atoms hold nearly all of a band, noise would only add to their error. So the noise is
// turned down: to half the remainder where the atoms lack the first share of the band's loudness,
// and never below the second share of the remainder.
constexpr float kHalfFilled = 0.2F, kLeastFill = 0.05F;
// What lies this far under its masker stays whole. It does no harm there, and an edit that takes
// the masker away should find the room behind it.
constexpr float kHiddenShare = 5e-4F;
constexpr float kRootsToPower =
    4 / dsp::kPi;  // noise's mean power, over its squared mean amplitude
// No correction takes the noise further over the remainder. A masking frame is too long to tell
// that the moment ahead of an attack is not where its loudness is lacking.
constexpr float kMostFill = 4;
constexpr float kSilentShare = 0.01F;  // of the threshold in quiet
// A level is regularised toward its first estimate, which has a finer time resolution than the
// masking model: by this share of its own weight, plus this many bits for each squared dB.
constexpr double kPriorShare = 0.1, kPriorBits = 0.015;
constexpr double kNepersPerDb = 0.11512925;

float amplitude_of(double db) { return std::exp(static_cast<float>(kNepersPerDb * db)); }

}  // namespace

BandLevels LevelGrid::measure(const Audio& sound) const {
  const double longest = 0.1 * sound.rate();  // a wider cell would be measured no better
  return BandMeter(sound.rate(), kMeterHops * std::min(hop, longest), warp, kMeterBands)
      .measure(sound, cells, true);
}

LevelFit::LevelFit(hearing::MaskingModel& masking, const Audio& remainder, LevelGrid level_grid)
    : grid(std::move(level_grid)),
      measured(grid.measure(remainder)),
      sounds(grid.cells.size() * masking.channels.size()),
      first(sounds.size() * grid.bands),
      masking_(masking),
      heard_in_(grid.bands),
      least_(first.size()),
      most_(first.size()),
      prior_weight_(first.size()) {
  find_overlaps();
  estimate_levels();
  now = first;
}

void LevelFit::find_overlaps() {
  constexpr int kPoints = 8;  // on each slope of a masking band
  for (std::size_t heard = 0; heard < masking_.bands; ++heard) {
    std::vector<float> shares(grid.bands + 1);
    for (int n = 1 - kPoints; n < kPoints; ++n) {
      const double place =
          std::clamp((heard + 1.0 * n / kPoints) / (masking_.bands - 1), 0.0, 1.0) *
          (grid.bands - 1);
      const double weight = (1 - std::abs(1.0 * n / kPoints)) / kPoints;
      const auto below = static_cast<std::size_t>(place);
      shares[below] += weight * (below + 1 - place);
      shares[below + 1] += weight * (place - below);
    }
    for (std::size_t b = 0; b < grid.bands; ++b) {
      if (shares[b] > 0.02F) heard_in_[b].emplace_back(heard, shares[b]);
    }
  }
}

LevelFit::Deficit LevelFit::deficit_at(std::size_t c, std::size_t band, std::size_t frame) const {
  constexpr std::size_t kReach = 3;  // frames, over which chance evens out
  const hearing::MaskingModel::Channel& channel = masking_.channels[c];
  float lack = 0;
  float whole = 1e-30F;
  float cost = 0;
  for (const auto& [heard, share] : heard_in_[band]) {
    float wanted = 0;
    for (std::size_t f = frame - kReach; f <= frame + kReach; ++f) {
      const float root = std::sqrt(channel.importance[heard][f]);
      lack -= share * root * channel.excess[heard][f];
      wanted += root * channel.wanted[heard][f];
    }
    whole += share * wanted;
    cost += share * dsp::square(wanted / (2 * kReach + 1));
  }
  return {std::clamp(lack / whole, 0.0F, 1.0F), cost};
}

void LevelFit::estimate_levels() {
  const int rate = masking_.rate;
  const std::size_t channels = masking_.channels.size(), bands = grid.bands;
  const std::vector<double> places = warped_places(rate, grid.warp, kMeterBands, bands);
  std::vector<double> band_hz;
  std::vector<std::vector<std::pair<std::size_t, float>>> metered(bands);
  for (std::size_t b = 0; b < bands; ++b) {
    band_hz.push_back(band_centre_hz(rate, b, bands));
    const double nearest =
        std::ranges::min(places, {}, [&](double place) { return std::abs(place - b); });
    const double reach = std::max(1.0, 1.5 * std::abs(nearest - b));
    for (std::size_t n = 0; n < kMeterBands; ++n) {
      if (std::abs(places[n] - b) < reach)
        metered[b].emplace_back(n, 1 - std::abs(places[n] - b) / reach);
    }
  }
  std::vector<float> roots(kMeterBands);
  std::vector<float> quiet_shares;
  quiet_shares.reserve(bands);
  for (const double hz : band_hz)
    quiet_shares.push_back(masking_.quiet(0, hz) / masking_.quiet(0, 1000));
  for (std::size_t i = 0; i < grid.cells.size(); ++i) {
    const std::size_t heard_frame = masking_.frame_at(grid.cells[i].centre + masking_.first);
    const float quiet = masking_.quiet(heard_frame, 1000);
    for (std::size_t c = 0; c < channels; ++c) {
      const std::size_t row = i * channels + c;
      for (std::size_t n = 0; n < kMeterBands; ++n)
        roots[n] = std::sqrt(measured.density[row * kMeterBands + n]);
      for (std::size_t b = 0; b < bands; ++b) {
        float sum = 0, weight = 0;
        for (const auto& [n, share] : metered[b]) sum += share * roots[n], weight += share;
        const auto [share, distortion] = deficit_at(c, b, heard_frame);
        const float fill = kLeastFill + (1 - kLeastFill) * share * share *
                                            (1 + dsp::square(kHalfFilled)) /
                                            (share * share + dsp::square(kHalfFilled));
        const float left = dsp::square(sum / weight);
        const float hidden = kHiddenShare * masking_.masker(heard_frame, band_hz[b]) / channels;
        const float kept = kRootsToPower * left / (1 + dsp::square(left / hidden));
        const float density = std::max(fill * left, kept);
        const float floor = kSilentShare * quiet * quiet_shares[b];
        if (density > floor) sounds[row] = true;
        const auto db_of = [&](float value) { return dsp::power_to_db(value + 1e-4F * quiet); };
        first[row * bands + b] = db_of(density);
        least_[row * bands + b] = db_of(kept);
        most_[row * bands + b] = db_of(kMostFill * left);
        prior_weight_[row * bands + b] = dsp::square(2 * kNepersPerDb) * distortion *
                                         dsp::square(std::max(share, 0.05F) * fill) * grid.hop /
                                         masking_.hop;
      }
    }
  }
}

double LevelCost::at(double db) const {
  const float a = amplitude_of(db - rendered_db), u = a - 1, v = a * a - 1;
  return 2 * (x * u + y * v) + xx * u * u + 2 * xy * u * v + yy * v * v +
         prior_weight * dsp::square(db - first_db);
}

double LevelCost::best() const {
  constexpr int kSteps = 2;  // of Gauss-Newton, each within the range where its slope holds
  constexpr double kMostStepDb = 3;
  double db = rendered_db;
  for (int step = 0; step < kSteps; ++step) {
    const double a = amplitude_of(db - rendered_db), u = a - 1, v = a * a - 1;
    const double du = kNepersPerDb * a, dv = 2 * a * du;
    const double slope =
        (x + xx * u + xy * v) * du + (y + xy * u + yy * v) * dv + prior_weight * (db - first_db);
    const double curvature = xx * du * du + 2 * xy * du * dv + yy * dv * dv + prior_weight;
    db -= std::clamp(slope / curvature, -kMostStepDb, kMostStepDb);
  }
  return std::clamp<double>(db, least_db, most_db);
}

LevelFit::Correction::Correction(LevelFit& fit, double lambda)
    : fit_(fit),
      masking_(fit.masking_),
      row_(masking_.channels.size() * fit.grid.bands),
      lambda_(lambda),
      rendered_(fit.now) {
  const std::vector<Cell>& cells = fit.grid.cells;
  const double hop = fit.grid.hop;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Cell& cell = cells[i];
    const double from = i > 0 && cells[i - 1].after == cell.after
                            ? (cells[i - 1].centre + cell.centre) / 2
                            : std::max(cell.after, cell.centre - hop / 2);
    const double to = i + 1 < cells.size() && cells[i + 1].after == cell.after
                          ? (cells[i + 1].centre + cell.centre) / 2
                      : i + 1 < cells.size() ? cell.before
                                             : std::min(cell.before, cell.centre + hop / 2);
    Reach& reach = reaches_.emplace_back();
    reach.first = masking_.frame_at(masking_.first + from - 0.25 * masking_.size);
    for (std::size_t f = reach.first;
         f <= masking_.frame_at(masking_.first + to + 0.25 * masking_.size); ++f) {
      const auto share = [&](double sample) {
        return dsp::hann_energy_share((sample - 1.0 * f * masking_.hop) / masking_.size + 0.5);
      };
      reach.shares.push_back(share(to) - share(from));
    }
  }
  // The louder noise frames dominate a masking frame.
  means_.resize(
      (reaches_.back().first + reaches_.back().shares.size() - reaches_.front().first) * (row_ + 1),
      1e-30F);
  power_.resize(rendered_.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    for (std::size_t n = 0; n < row_; ++n)
      power_[i * row_ + n] = dsp::db_to_power(rendered_[i * row_ + n]);
    for (std::size_t j = 0; j < reaches_[i].shares.size(); ++j) {
      float* means = means_at(reaches_[i].first + j);
      for (std::size_t n = 0; n < row_; ++n)
        means[n] += reaches_[i].shares[j] * power_[i * row_ + n];
      means[row_] += reaches_[i].shares[j];
    }
  }
}

float* LevelFit::Correction::means_at(std::size_t frame) {
  return &means_[(frame - reaches_.front().first) * (row_ + 1)];
}

/// Calls `work` for each masking band and frame that a level contributes to, with the coefficients
/// of the level's amplitude and power in that band's sum.
template <class Work>
void LevelFit::Correction::each_band_sum(std::size_t level, Work work) {
  const std::size_t n = level % row_;
  hearing::MaskingModel::Channel& channel = masking_.channels[n / fit_.grid.bands];
  const Reach& reach = reaches_[level / row_];
  for (std::size_t j = 0, f = reach.first; j < reach.shares.size(); ++j, ++f) {
    const float* means = means_at(f);
    const float in_time = reach.shares[j] * power_[level] / means[n] * means[row_];
    for (const auto& [band, share] : fit_.heard_in_[n % fit_.grid.bands]) {
      work(in_time * share * channel.noise_cross[band][f],
           in_time * share * channel.noise_power[band][f], channel.importance[band][f],
           channel.excess[band][f]);
    }
  }
}

LevelCost LevelFit::Correction::cost(std::size_t level) {
  LevelCost cost{
      rendered_[level], fit_.first[level], fit_.least_[level], fit_.most_[level],
      static_cast<float>(kPriorShare * fit_.prior_weight_[level] + kPriorBits * lambda_)};
  const float a = amplitude_of(fit_.now[level] - rendered_[level]);
  each_band_sum(level, [&](float x, float y, float importance, float excess) {
    excess -= x * (a - 1) + y * (a * a - 1);
    cost.x += importance * excess * x, cost.y += importance * excess * y;
    cost.xx += importance * x * x, cost.xy += importance * x * y, cost.yy += importance * y * y;
  });
  return cost;
}

void LevelFit::Correction::set(std::size_t level, double db) {
  const float a = amplitude_of(db - rendered_[level]);
  const float was = amplitude_of(fit_.now[level] - rendered_[level]);
  each_band_sum(level, [&](float x, float y, float, float& excess) {
    excess += x * (a - was) + y * (a * a - was * was);
  });
  fit_.now[level] = db;
}

}  // namespace partita::noise
