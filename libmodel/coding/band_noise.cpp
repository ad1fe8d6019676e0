// Every number here is fixed by the format, which docs/bitstream.md defines.
#include "libmodel/coding/band_noise.hpp"

#include "libmodel/coding/layer_syntax.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

// The predictor's coefficients: of a level's last value against its running mean; of the change in
// the bands below, normally and just after an onset; and of the change in the channel before.
constexpr double kFromLast = 0.6, kFromBelow = 0.5, kFromBelowAtOnset = 0.85, kFromBeside = 0.6;
constexpr double kSecondBelow = 0.25;  // the share of the second band below, against the first
constexpr double kMeanRate = 0.25;
constexpr std::size_t kOrder = 48;
constexpr double kFirstLevelDb = -50;

class BandFrameCoder {
 public:
  BandFrameCoder(Symbols& symbols, const Quantised& packet)
      : symbols_(symbols),
        packet_(packet),
        bands_(packet.band_noise.bands),
        tick_(packet.first_tick() - 1),
        last_(packet.channels * (bands_ + 1)),
        activity_(last_),
        has_sounded_(packet.channels),
        coherence_(2 * (packet.channels - 1) * kCoherenceBandsHz.size()) {}

  void transfer(BandFrame& frame, std::size_t index) {
    transfer_tick(frame);
    since_onset_ = follows_onset(packet_, index) ? 0 : std::min<Int>(since_onset_ + 1, 3);
    frame.deltas.resize(packet_.channels);
    for (Int c = 0; c < packet_.channels; ++c) {
      if (!symbols_.flag(Field::kNoiseGain, {index == 0 ? 2 : has_sounded_[c]},
                         !frame.deltas[c].empty()))
        continue;
      transfer_levels(frame.deltas[c], c);
      has_sounded_[c] = 1;
    }
    since_coherence_ = std::min<Int>(since_coherence_ + 1, 31);
    if (coherence_.empty() ||
        !symbols_.flag(Field::kNoiseGain, {32 + (index == 0 ? 0 : since_coherence_)},
                       !frame.coherence.empty()))
      return;
    since_coherence_ = 0;
    frame.coherence.resize(coherence_.size());
    for (std::size_t n = 0; n < coherence_.size(); ++n) {
      const Int part = n % 2;
      const Int below = n < 2 ? 0 : frame.coherence[n - 2];
      symbols_.difference(Field::kNoiseCoherence,
                          {2 * (index == 0 ? 9 : coherence_[n] + kCoherenceSteps) + part,
                           2 * (below - coherence_[n] + 2 * kCoherenceSteps) + part},
                          frame.coherence[n], coherence_[n], {-kCoherenceSteps, kCoherenceSteps});
    }
    coherence_ = frame.coherence;
  }

 private:
  /// A frame is due a spacing after the last, unless an onset comes first.
  void transfer_tick(BandFrame& frame) {
    Int due = tick_ + spacing_;
    const auto onset = std::ranges::find_if(packet_.onsets, [&](const QuantisedOnset& o) {
      return 1000 * o.sample > tick_ * packet_.rate;
    });
    const bool is_cut = onset != packet_.onsets.end() &&
                        1000 * onset->sample <= (due + spacing_ / 3) * packet_.rate;
    if (is_cut) due = 1000 * onset->sample / packet_.rate + spacing_ / 4;
    const Int place = is_cut ? 4 : since_onset_;
    const bool is_last = packet_.number + 1 == packet_.packets();
    symbols_.difference(Field::kNoiseTime, {count_ < 2 ? 5 + count_ : place}, frame.tick, due,
                        {tick_ + 1, packet_.first_tick() + (is_last ? 1500 : 999)});
    if (place == 3) spacing_ = frame.tick - tick_;
    tick_ = frame.tick;
    ++count_;
  }

  void transfer_levels(std::vector<Int>& deltas, Int channel) {
    deltas.resize(bands_);
    Int* last = &last_[channel * (bands_ + 1)];
    Int* activity = &activity_[channel * (bands_ + 1)];
    const Int kind = 2 * (has_sounded_[channel] != 0 ? since_onset_ : 4) + (channel > 0);
    Int below = 0;
    Int run = 0;
    for (Int b = 0; b < bands_; ++b) {
      const Int beside = channel > 0 ? 1 + signed_class(last[b - bands_ - 1], 4) : 0;
      symbols_.difference(
          Field::kNoiseLevel,
          {2 * kind + (b == 0), 2 * (16 * b / bands_) + (channel > 0),
           size_class((2 * activity[b] + activity[b + 1]) / 6, 16), size_class(run / 2, 14),
           9 * signed_class(below, 4) + signed_class(last[b], 4),
           5 * beside + signed_class(last[b + 1], 2)},
          deltas[b], 0, kDeltaBounds);
      last[b] = below = deltas[b];
      const Int size = std::min<Int>(std::abs(below), 4);
      run += 8 * size - (run + 3) / 4;
      activity[b] += 8 * size - (activity[b] + 7) / 8;
      symbols_.locate([&] {
        const double width = band_place(packet_.rate / 2.0) / (bands_ - 1);
        return BitRegion{(tick_ - spacing_ / 2.0) * kTickSeconds,
                         (tick_ + spacing_ / 2.0) * kTickSeconds, place_hz((b - 0.5) * width),
                         place_hz((b + 0.5) * width)};
      });
    }
  }

  Symbols& symbols_;
  const Quantised& packet_;
  Int bands_, tick_, spacing_ = 0, count_ = 0, since_onset_ = 3, since_coherence_ = 0;
  std::vector<Int> last_, activity_;  ///< [channel][band], with a spare band at the top
  std::vector<Int> has_sounded_, coherence_;
};

}  // namespace

double noise_warp(Int rate) { return std::min(std::exp(-dsp::kTau * 2500 / rate), 0.96); }

bool follows_onset(const Quantised& packet, std::size_t index) {
  const auto& frames = packet.band_noise.frames;
  return index > 0 && std::ranges::any_of(packet.onsets, [&](const QuantisedOnset& onset) {
           return 1000 * onset.sample > frames[index - 1].tick * packet.rate &&
                  1000 * onset.sample <= frames[index].tick * packet.rate;
         });
}

LevelPredictor::LevelPredictor(std::size_t channels, std::size_t bands)
    : bands_(bands),
      state_(channels * bands, {kFirstLevelDb, kFirstLevelDb, 0}),
      has_sounded_(channels) {}

void LevelPredictor::begin(std::size_t channel, bool after_onset) {
  channel_ = channel;
  band_ = 0;
  is_first_ = !has_sounded_[channel];
  after_onset_ = after_onset;
  has_sounded_[channel] = true;
}

double LevelPredictor::held() const {
  const Band& own = state_[channel_ * bands_ + band_];
  return std::lerp(own.mean, own.last, kFromLast);
}

double LevelPredictor::predict() const {
  const Band* own = &state_[channel_ * bands_ + band_];
  const double up = is_first_ ? 1 : after_onset_ ? kFromBelowAtOnset : kFromBelow;
  const double across = channel_ == 0 ? 0 : is_first_ ? 1 : kFromBeside;
  const auto own_change = [&](std::size_t below) {
    const Band* band = own - below;
    return band->change - (channel_ == 0 ? 0 : across * (band - bands_)->change);
  };
  double level = held() + (channel_ == 0 ? 0 : across * (own - bands_)->change);
  if (band_ > 0)
    level += up * (band_ == 1 || is_first_ ? own_change(1)
                                           : std::lerp(own_change(1), own_change(2), kSecondBelow));
  return level;
}

void LevelPredictor::update(double level) {
  Band& own = state_[channel_ * bands_ + band_];
  own.change = level - held();
  own.mean = is_first_ ? level : std::lerp(own.mean, level, kMeanRate);
  own.last = level;
  ++band_;
}

Noise empty_band_noise(const Header& header) {
  Noise noise;
  noise.warp = noise_warp(header.rate);
  noise.order = kOrder;
  noise.seed = 1;
  if (header.channels > 1)
    noise.coherence_bands.assign(kCoherenceBandsHz.begin(), kCoherenceBandsHz.end());
  return noise;
}

void append_coherence(Noise& noise, std::span<const Int> points, Int steps) {
  for (std::size_t n = 0; n < points.size(); n += 2) {
    const std::complex<double> point(points[n], points[n + 1]);
    noise.coherence.push_back(std::sin(dsp::kPi / 2 * std::min(std::abs(point) / steps, 1.0)));
    noise.coherence_phase.push_back(std::arg(point));
  }
}

Noise restore_band_noise(const Quantised& packet) {
  const BandNoise& coded = packet.band_noise;
  if (coded.frames.empty()) return {};
  Noise noise = empty_band_noise(packet);
  EnvelopeFitter fitter(packet.rate, noise.warp, coded.bands);
  LevelPredictor predictor(packet.channels, coded.bands);
  std::vector<Int> coherence(2 * (packet.channels - 1) * kCoherenceBandsHz.size());
  std::vector<double> levels;
  for (std::size_t i = 0; i < coded.frames.size(); ++i) {
    const BandFrame& frame = coded.frames[i];
    noise.time.push_back(frame.tick * kTickSeconds);
    for (Int c = 0; c < packet.channels; ++c) {
      levels.clear();
      if (!frame.deltas[c].empty()) predictor.begin(c, follows_onset(packet, i));
      for (const Int delta : frame.deltas[c]) {
        levels.push_back(predictor.predict() + delta * level_step_db(coded.step));
        predictor.update(levels.back());
      }
      fitter.append(noise, levels);
    }
    if (!frame.coherence.empty()) coherence = frame.coherence;
    append_coherence(noise, coherence, kCoherenceSteps);
  }
  return noise;
}

void transfer_band_noise(Symbols& symbols, Quantised& packet) {
  BandNoise& noise = packet.band_noise;
  Int count = std::ssize(noise.frames);
  symbols.natural(Field::kHeader, {4}, count, {0, 1501});
  if (count == 0) return;
  symbols.natural(Field::kHeader, {5}, noise.bands, kBandCounts);
  symbols.natural(Field::kHeader, {6}, noise.step, kLevelSteps);
  BandFrameCoder coder(symbols, packet);
  for (Int n = 0; n < count; ++n) {
    if (symbols.reading()) noise.frames.emplace_back();
    coder.transfer(noise.frames[n], n);
  }
}

}  // namespace partita::coding
