#include "libmodel/coding/encoder/noise_fit.hpp"

#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/window.hpp"

namespace partita::coding {
namespace {

// The noise's resolution at this lambda, and the exponents with which it grows as lambda falls. The
// hop is in ticks, and the number of bands is for a range of 22 kHz.
constexpr double kDetailLambda = 0.0035;
constexpr double kHopTicks = 23, kHopPower = 0.1;
constexpr double kBands = 24, kBandsPower = 0.05;
constexpr double kStepDb = 2, kStepPower = 0.2;
constexpr double kMeterHops = 0.8;  // a little sharper than the frames, which are interpolated
// Where atoms hold nearly all of a band, noise would only add to their error. So the noise is
// turned down: to half the remainder where the atoms lack the first share of the band's loudness,
// and never below the second share of the remainder.
constexpr float kHalfFilled = 0.2F, kLeastFill = 0.05F;
constexpr float kSilentShare = 0.01F;  // of the threshold in quiet
// A level is regularised toward its first estimate, which has a finer time resolution than the
// masking model: by this share of its own weight, plus this many bits for each squared dB.
constexpr double kPriorShare = 0.1, kPriorBits = 0.015;
constexpr double kDeltaBits = 1.2, kDeltaOctaveBits = 2;  // more than for a zero
constexpr std::size_t kCoherenceFrames = 8;               // fewer would measure mostly chance
constexpr double kCoherenceSlack = 0.8;                   // steps of hysteresis
constexpr std::size_t kMeterBands = 96;
constexpr double kNepersPerDb = 0.11512925;

double delta_bits(Int delta) {
  return delta == 0 ? 0 : kDeltaBits + kDeltaOctaveBits * std::log2(std::abs(delta));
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
      heard_in_(bands_),
      packets_(span.packets.size()) {
  constexpr int kPoints = 8;  // on each slope of a masking band
  for (std::size_t heard = 0; heard < masking.bands; ++heard) {
    std::vector<float> shares(bands_ + 1);
    for (int n = 1 - kPoints; n < kPoints; ++n) {
      const double place =
          std::clamp((heard + 1.0 * n / kPoints) / (masking.bands - 1), 0.0, 1.0) * (bands_ - 1);
      const double weight = (1 - std::abs(1.0 * n / kPoints)) / kPoints;
      const auto below = static_cast<std::size_t>(place);
      shares[below] += weight * (below + 1 - place);
      shares[below + 1] += weight * (place - below);
    }
    for (std::size_t b = 0; b < bands_; ++b) {
      if (shares[b] > 0.02F) heard_in_[b].emplace_back(heard, shares[b]);
    }
  }
  dsp::parallel_for(packets_.size(), [&](std::size_t p) {
    place_frames(p);
    measure(p, remainder);
  });
}

void BandNoiseFit::place_frames(std::size_t p) {
  Quantised& packet = span_.packets[p];
  packet.band_noise = {detail_.bands, detail_.step, {}};
  const double per_tick = packet.rate * kTickSeconds;
  std::vector<double> gates{packet.number == 0 ? 0.0 : masking_.first};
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
      packets_[p].cells.push_back({tick * per_tick - masking_.first, gates[g] - masking_.first,
                                   gates[g + 1] - masking_.first, n < 2});
      packet.band_noise.frames.push_back({tick, std::vector<std::vector<Int>>(channels_), {}});
      tick += n == 0 ? hop / 2 : n == 1 ? 3 * hop / 4 : hop;
    }
  }
}

BandNoiseFit::Deficit BandNoiseFit::deficit_at(std::size_t c, std::size_t band,
                                               std::size_t frame) const {
  constexpr std::size_t kReach = 3;  // frames, over which chance evens out
  const MaskingModel::Channel& channel = masking_.channels[c];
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

void BandNoiseFit::measure(std::size_t p, const Audio& remainder) {
  PacketLevels& packet_levels = packets_[p];
  auto& frames = span_.packets[p].band_noise.frames;
  const int rate = masking_.rate;
  const double hop = std::min<double>(detail_.hop_ticks, 100) * kTickSeconds * rate;
  const noise::BandLevels levels =
      noise::BandMeter(rate, kMeterHops * hop, noise_warp(rate), kMeterBands)
          .measure(remainder, packet_levels.cells, true);
  const std::vector<double> places = warped_places(rate, kMeterBands, detail_.bands);
  packet_levels.first.resize(frames.size() * channels_ * bands_);
  packet_levels.prior_weight.resize(packet_levels.first.size());
  std::vector<double> band_hz;
  std::vector<std::vector<std::pair<std::size_t, float>>> metered(bands_);
  for (std::size_t b = 0; b < bands_; ++b) {
    band_hz.push_back(place_hz(band_place(rate / 2.0) * b / (bands_ - 1)));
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
  quiet_shares.reserve(bands_);
  for (const double hz : band_hz)
    quiet_shares.push_back(masking_.quiet(0, hz) / masking_.quiet(0, 1000));
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const std::size_t heard_frame =
        masking_.frame_at(packet_levels.cells[i].centre + masking_.first);
    const float quiet = masking_.quiet(heard_frame, 1000);
    for (std::size_t c = 0; c < channels_; ++c) {
      const std::size_t row = i * channels_ + c;
      for (std::size_t n = 0; n < kMeterBands; ++n)
        roots[n] = std::sqrt(levels.density[row * kMeterBands + n]);
      bool sounds = false;
      for (std::size_t b = 0; b < bands_; ++b) {
        float sum = 0, weight = 0;
        for (const auto& [n, share] : metered[b]) sum += share * roots[n], weight += share;
        const auto [share, distortion] = deficit_at(c, b, heard_frame);
        const float fill = kLeastFill + (1 - kLeastFill) * share * share *
                                            (1 + dsp::square(kHalfFilled)) /
                                            (share * share + dsp::square(kHalfFilled));
        const float density = fill * dsp::square(sum / weight);
        const float floor = kSilentShare * quiet * quiet_shares[b];
        sounds = sounds || density > floor;
        packet_levels.first[row * bands_ + b] = dsp::power_to_db(density + 1e-4F * quiet);
        packet_levels.prior_weight[row * bands_ + b] = dsp::square(2 * kNepersPerDb) * distortion *
                                                       dsp::square(std::max(share, 0.05F) * fill) *
                                                       hop / masking_.hop;
      }
      if (sounds) frames[i].deltas[c].resize(bands_);
    }
  }
  packet_levels.now = packet_levels.first;
  if (channels_ > 1) relate_channels(p, levels);
}

void BandNoiseFit::relate_channels(std::size_t p, const noise::BandLevels& levels) {
  auto& frames = span_.packets[p].band_noise.frames;
  const int rate = masking_.rate;
  const std::vector<double> places = warped_places(rate, kMeterBands, detail_.bands);
  const std::size_t groups = kCoherenceBandsHz.size();
  std::vector<std::size_t> group_of;
  group_of.reserve(places.size());
  for (const double place : places)
    group_of.push_back(std::ranges::upper_bound(kCoherenceBandsHz, place_hz(band_place(rate / 2.0) *
                                                                            place / (bands_ - 1))) -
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
        packets_[p].now[at] = level;
      }
    }
  }
}

void BandNoiseFit::round() {
  const double step = level_step_db(detail_.step);
  dsp::parallel_for(packets_.size(), [&](std::size_t p) {
    code(p, [&](std::size_t at, double predicted) {
      return rounded((packets_[p].first[at] - predicted) / step, kDeltaBounds);
    });
  });
}

Noise BandNoiseFit::layer(std::size_t p) const {
  const Quantised& packet = span_.packets[p];
  Noise noise = restore_band_noise(packet);
  noise.gain.clear();
  noise.reflection.clear();
  EnvelopeFitter fitter(packet, detail_.bands);
  auto level = packets_[p].first.begin();
  for (const BandFrame& frame : packet.band_noise.frames) {
    for (const auto& deltas : frame.deltas) {
      fitter.append(noise, std::vector<double>(level, level + std::ssize(deltas)));
      level += detail_.bands;
    }
  }
  return noise;
}

/// Corrects the noise levels of one packet by the masking model's errors of loudness.
class BandNoiseFit::Corrector {
 public:
  Corrector(BandNoiseFit& fit, std::size_t packet, double lambda)
      : fit_(fit),
        masking_(fit.masking_),
        packet_levels_(fit.packets_[packet]),
        row_(fit.channels_ * fit.bands_),
        lambda_(lambda),
        heard_(packet_levels_.now) {
    const auto& cells = packet_levels_.cells;
    const double hop = fit.detail_.hop_ticks * kTickSeconds * masking_.rate;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const noise::Cell& cell = cells[i];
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
    means_.resize((reaches_.back().first + reaches_.back().shares.size() - reaches_.front().first) *
                      (row_ + 1),
                  1e-30F);
    power_.resize(heard_.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      for (std::size_t n = 0; n < row_; ++n)
        power_[i * row_ + n] = dsp::db_to_power(heard_[i * row_ + n]);
      for (std::size_t j = 0; j < reaches_[i].shares.size(); ++j) {
        float* means = means_at(reaches_[i].first + j);
        for (std::size_t n = 0; n < row_; ++n)
          means[n] += reaches_[i].shares[j] * power_[i * row_ + n];
        means[row_] += reaches_[i].shares[j];
      }
    }
  }

  /// Chooses the level at `at` by rate and distortion, and returns its steps from the prediction.
  Int choose(std::size_t at, double origin) {
    const double step = level_step_db(fit_.detail_.step);
    float pull_x = 0, pull_y = 0, xx = 0, xy = 0, yy = 0;
    each_cell(at, [&](float x, float y, float importance, float& excess) {
      pull_x += importance * excess * x, pull_y += importance * excess * y;
      xx += importance * x * x, xy += importance * x * y, yy += importance * y * y;
    });
    const double prior_weight =
        kPriorShare * packet_levels_.prior_weight[at] + kPriorBits * lambda_;
    const auto amplitude = [&](Int n) {
      return std::exp(static_cast<float>(kNepersPerDb * (origin + n * step - heard_[at])));
    };
    const auto cost = [&](Int n) {
      const float a = amplitude(n), x = a - 1, y = a * a - 1;
      return 2 * (pull_x * x + pull_y * y) + xx * x * x + 2 * xy * x * y + yy * y * y +
             prior_weight * dsp::square(origin + n * step - packet_levels_.first[at]) +
             lambda_ * delta_bits(n);
    };
    Int best = rounded((packet_levels_.now[at] - origin) / step,
                       {kDeltaBounds.least / 2, kDeltaBounds.most / 2});
    double least = cost(best);
    for (const Int way : {1, -1}) {
      for (int n = 0; n < 6; ++n) {
        const double next = cost(best + way);
        if (!(next < least)) break;
        least = next;
        best += way;
      }
    }
    if (best != 0 && cost(0) < least) best = 0;
    const float a = amplitude(best);
    each_cell(at, [&](float x, float y, float, float& excess) {
      excess += x * (a - 1) + y * (a * a - 1);
    });
    return best;
  }

 private:
  struct Reach {
    std::size_t first = 0;
    std::vector<float> shares;
  };

  float* means_at(std::size_t frame) {
    return &means_[(frame - reaches_.front().first) * (row_ + 1)];
  }

  /// Calls `work` for each masking band and frame that a level contributes to, with the
  /// coefficients of the level's amplitude and power in that band's sum.
  template <class Work>
  void each_cell(std::size_t at, Work work) {
    const std::size_t n = at % row_;
    MaskingModel::Channel& channel = masking_.channels[n / fit_.bands_];
    const Reach& reach = reaches_[at / row_];
    for (std::size_t j = 0, f = reach.first; j < reach.shares.size(); ++j, ++f) {
      const float* means = means_at(f);
      const float in_time = reach.shares[j] * power_[at] / means[n] * means[row_];
      for (const auto& [band, share] : fit_.heard_in_[n % fit_.bands_]) {
        work(in_time * share * channel.noise_cross[band][f],
             in_time * share * channel.noise_power[band][f], channel.importance[band][f],
             channel.excess[band][f]);
      }
    }
  }

  BandNoiseFit& fit_;
  MaskingModel& masking_;
  PacketLevels& packet_levels_;
  std::size_t row_;
  double lambda_;
  std::vector<float> heard_, power_, means_;
  std::vector<Reach> reaches_;
};

void BandNoiseFit::correct(double lambda) {
  span_.even_then_odd([&](std::size_t p) {
    if (packets_[p].cells.empty()) return;
    Corrector corrector(*this, p, lambda);
    code(p, [&](std::size_t at, double predicted) { return corrector.choose(at, predicted); });
  });
}

}  // namespace partita::coding
