#include "libmodel/coding/encoder/noise_fit.hpp"

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

using noise::kMeterBands;

// The noise's resolution at this lambda, and the exponents with which it grows as lambda falls. The
// hop is in ticks, and the number of bands is for a range of 22 kHz.
constexpr double kDetailLambda = 0.0035;
constexpr double kHopTicks = 23, kHopPower = 0.1;
constexpr double kBands = 24, kBandsPower = 0.05;
constexpr double kStepDb = 2, kStepPower = 0.2;
constexpr double kDeltaBits = 1.2, kDeltaOctaveBits = 2;  // more than for a zero
constexpr int kInaudibleDb = 15;  // under the threshold in quiet, as the noise may be turned down
constexpr std::size_t kDriftFrames = 3;
constexpr int kDriftBits = 2;  // for each squared dB, which holds a level to about 1 dB
constexpr std::size_t kCoherenceFrames = 8;  // fewer would measure mostly chance
constexpr double kCoherenceSlack = 0.8;      // steps of hysteresis

double delta_bits(Int delta) {
  return delta == 0 ? 0 : kDeltaBits + kDeltaOctaveBits * std::log2(std::abs(delta));
}

/// The steps from a level's prediction that cost least: near `start`, or none.
template <class Cost>
Int descend(const Cost& cost, Int start) {
  constexpr int kMostSteps = 16;
  Int best = start;
  double least = cost(best);
  for (const Int way : {1, -1}) {
    for (int n = 0; n < kMostSteps; ++n) {
      const double next = cost(best + way);
      if (!(next < least)) break;
      least = next;
      best += way;
    }
  }
  return best != 0 && cost(0) < least ? 0 : best;
}

}  // namespace

NoiseDetail NoiseDetail::at(double lambda, double most_levels, Int rate) {
  const double detail = kDetailLambda / lambda;
  double hop = std::clamp(kHopTicks * std::pow(detail, -kHopPower), 10.0, 60.0);
  double bands = band_place(rate / 2.0) / band_place(22050) *
                 std::clamp(kBands * std::pow(detail, kBandsPower), 12.0, 36.0);
  const double excess = std::max(bands * 1000 / hop / most_levels, 1.0);
  hop *= std::pow(excess, 0.7);
  bands /= std::pow(excess, 0.3);
  return {rounded(hop, {1, 1000}), rounded(bands, kBandCounts),
          rounded(4 * kStepDb * std::pow(detail, -kStepPower), {3, 20})};
}

BandNoiseFit::BandNoiseFit(PacketSpan& span, MaskingModel& masking, const Audio& remainder,
                           const NoiseDetail& detail)
    : span_(span),
      masking_(masking),
      detail_(detail),
      channels_(masking.channels.size()),
      bands_(detail.bands),
      fits_(span.packets.size()) {
  dsp::parallel_for(fits_.size(), [&](std::size_t p) {
    fits_[p] = std::make_unique<noise::LevelFit>(
        masking, remainder,
        noise::LevelGrid{place_frames(p, masking.first),
                         detail.hop_ticks * kTickSeconds * masking.rate, bands_,
                         noise_warp(masking.rate)});
    auto sounds = fits_[p]->sounds.begin();
    for (BandFrame& frame : span.packets[p].band_noise.frames) {
      for (std::vector<Int>& deltas : frame.deltas) deltas.resize(*sounds++ ? bands_ : 0);
    }
    if (channels_ > 1) relate_channels(p, fits_[p]->measured);
  });
}

std::vector<noise::Cell> BandNoiseFit::place_frames(std::size_t p, Int first) {
  std::vector<noise::Cell> cells;
  Quantised& packet = span_.packets[p];
  packet.band_noise = {detail_.bands, detail_.step, {}};
  const double per_tick = packet.rate * kTickSeconds;
  std::vector<double> gates{packet.number == 0 ? 0.0 : first};
  for (const Quantised& other : span_.packets) {
    for (const QuantisedOnset& onset : other.onsets) {
      if (onset.sample > gates.back() && onset.sample < packet.length)
        gates.push_back(onset.sample);
    }
  }
  gates.push_back(packet.length);
  const Int hop = detail_.hop_ticks;
  const Int end = span_.end_tick(p);
  for (std::size_t g = 0; g + 1 < gates.size(); ++g) {
    // The first two frames after an onset are half as wide, as an attack dies fast.
    const bool is_attack = gates[g] >= packet.first_sample() && g > 0;
    const Int start =
        is_attack ? static_cast<Int>(gates[g]) * 1000 / packet.rate : packet.first_tick();
    const Int stop = std::min<double>(end, std::ceil(gates[g + 1] / per_tick));
    Int tick = is_attack ? start + std::max<Int>(hop / 4, 1)
                         : start + std::min(hop / 2, (stop - start) / 2);
    for (int n = is_attack ? 0 : 2; tick < stop - (n > 2 || (is_attack && n > 0) ? hop / 3 : 0);
         ++n) {
      cells.push_back({tick * per_tick - first, gates[g] - first, gates[g + 1] - first, n < 2});
      packet.band_noise.frames.push_back({tick, std::vector<std::vector<Int>>(channels_), {}});
      tick += n == 0 ? hop / 2 : n == 1 ? 3 * hop / 4 : hop;
    }
  }
  return cells;
}

void BandNoiseFit::relate_channels(std::size_t p, const noise::BandLevels& levels) {
  auto& frames = span_.packets[p].band_noise.frames;
  const Int rate = span_.packets[p].rate;
  const std::vector<double> places = warped_places(rate, noise_warp(rate), kMeterBands, bands_);
  const std::size_t groups = kCoherenceBandsHz.size();
  std::vector<std::size_t> group_of;
  group_of.reserve(places.size());
  for (const double place : places)
    group_of.push_back(
        std::ranges::upper_bound(kCoherenceBandsHz, band_centre_hz(rate, place, bands_)) -
        kCoherenceBandsHz.begin() - 1);
  std::vector<Int> last(2 * (channels_ - 1) * groups);
  for (std::size_t i = 0; i < frames.size(); i += kCoherenceFrames) {
    std::vector<Int> points = last;
    for (std::size_t c = 1; c < channels_; ++c) {
      std::vector<std::complex<double>> sums(groups);
      std::vector<double> most(groups, 1e-30);
      for (std::size_t j = i; j < std::min(i + kCoherenceFrames, frames.size()); ++j) {
        for (std::size_t n = 0; n < kMeterBands; ++n) {
          const float* later = &levels.density[(j * channels_ + c) * kMeterBands + n];
          const float both = std::sqrt(later[0]) * std::sqrt(*(later - kMeterBands)) + 1e-30F;
          const float weight = 1 / std::sqrt(both);
          sums[group_of[n]] +=
              weight * levels.cross[(j * (channels_ - 1) + c - 1) * kMeterBands + n];
          most[group_of[n]] += weight * both;
        }
      }
      for (std::size_t g = 0; g < groups; ++g) {
        const auto point =
            std::polar(kCoherenceSteps * std::asin(std::min(std::abs(sums[g]) / most[g], 1.0)) /
                           (dsp::kPi / 2),
                       std::arg(sums[g]));
        Int* kept = &points[2 * ((c - 1) * groups + g)];
        for (const double part : {point.real(), point.imag()}) {
          if (std::abs(part - *kept) > kCoherenceSlack)
            *kept = rounded(part, {-kCoherenceSteps, kCoherenceSteps});
          ++kept;
        }
      }
    }
    if (points != last) frames[i].coherence = last = points;
  }
}

void BandNoiseFit::code(std::size_t p, const std::function<Int(std::size_t, double)>& choose) {
  Quantised& packet = span_.packets[p];
  LevelPredictor predictor(channels_, bands_);
  for (std::size_t i = 0; i < packet.band_noise.frames.size(); ++i) {
    for (std::size_t c = 0; c < channels_; ++c) {
      auto& deltas = packet.band_noise.frames[i].deltas[c];
      if (!deltas.empty()) predictor.begin(c, follows_onset(packet, i));
      for (std::size_t b = 0, at = (i * channels_ + c) * bands_; b < deltas.size(); ++b, ++at) {
        const double predicted = predictor.predict();
        deltas[b] = choose(at, predicted);
        const double level = predicted + deltas[b] * level_step_db(detail_.step);
        predictor.update(level);
        fits_[p]->now[at] = level;
      }
    }
  }
}

Noise BandNoiseFit::layer(std::size_t p) const {
  const Quantised& packet = span_.packets[p];
  Noise noise = restore_band_noise(packet);
  noise.gain.clear();
  noise.reflection.clear();
  EnvelopeFitter fitter(packet.rate, noise.warp, bands_);
  auto level = fits_[p]->first.begin();
  for (const BandFrame& frame : packet.band_noise.frames) {
    for (const auto& deltas : frame.deltas) {
      fitter.append(noise, std::vector<double>(level, level + std::ssize(deltas)));
      level += detail_.bands;
    }
  }
  return noise;
}

std::vector<float> BandNoiseFit::quiet_levels(std::size_t p) const {
  const std::size_t frame = masking_.frame_at(span_.packets[p].first_sample());
  const double width = band_place(masking_.rate / 2.0) / (bands_ - 1);
  std::vector<float> levels(bands_);
  for (std::size_t b = 0; b < bands_; ++b)
    levels[b] = dsp::power_to_db(masking_.quiet(frame, place_hz(b * width))) - kInaudibleDb;
  return levels;
}

void BandNoiseFit::correct(double lambda) {
  const double step = level_step_db(detail_.step);
  // Until the noise has been rendered, a level's cost is known only near its first estimate.
  const double reach = std::exchange(is_rendered_, true) ? HUGE_VAL : 1.5 * step;
  analysis::even_then_odd(fits_.size(), [&](std::size_t p) {
    if (fits_[p]->grid.cells.empty()) return;
    noise::LevelFit::Correction correction(*fits_[p], lambda);
    // A level's error is passed on from frame to frame. Where it is inaudible it is never
    // worth its bits, and would last the packet and step at its edge. So there, its running mean
    // has a cost too.
    std::vector<float> drifts(channels_ * bands_);
    const std::vector<float> quiet_db = quiet_levels(p);
    code(p, [&](std::size_t at, double predicted) {
      const noise::LevelCost distortion = correction.cost(at);
      float& drift = drifts[at % drifts.size()];
      const auto frames = std::min(at / drifts.size() + 1, kDriftFrames);
      const auto drift_at = [&](Int n) {
        const double error = predicted + n * step - distortion.first_db;
        return distortion.first_db > quiet_db[at % bands_] ? 0 : drift + (error - drift) / frames;
      };
      const Int best = descend(
          [&](Int n) {
            if (std::abs(predicted + n * step - distortion.rendered_db) > reach) return HUGE_VAL;
            return distortion.at(predicted + n * step) +
                   lambda * (delta_bits(n) + kDriftBits * dsp::square(drift_at(n)));
          },
          rounded((distortion.rendered_db - predicted) / step,
                  {kDeltaBounds.least / 2, kDeltaBounds.most / 2}));
      drift = drift_at(best);
      correction.set(at, predicted + best * step);
      return best;
    });
  });
}

}  // namespace partita::coding
