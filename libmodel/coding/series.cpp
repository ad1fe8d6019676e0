// Every number here is fixed by the format, which docs/bitstream.md defines.
#include "libmodel/coding/series.hpp"

namespace partita::coding {
namespace {

constexpr Int kMostPhaseWeight = 6;  // caps a harmonic's weight in predicting phase

/// Codes a series a point at a time, and each point from the fundamental up.
class HarmonicCoder {
 public:
  HarmonicCoder(Symbols& symbols, QuantisedSeries& series, Int channels)
      : symbols_(symbols), series_(series), channels_(channels) {}

  void transfer_header() {
    Int count = std::ssize(series_.harmonics);
    symbols_.natural(Field::kSeriesHeader, {1}, count, {1, kMostHarmonics});
    series_.harmonics.resize(count);
    Int step = 0;
    for (Int h = 0, was_used = 1; h < count; ++h) {
      QuantisedHarmonic& harmonic = series_.harmonics[h];
      was_used = symbols_.flag(Field::kSeriesHeader, {2 + was_used}, !harmonic.magnitudes.empty());
      if (was_used == 0) continue;
      symbols_.difference(Field::kSeriesStep, {used_.empty() ? 0 : 1 + size_class(h, 8)},
                          harmonic.step, step, kStepBounds);
      step = harmonic.step;
      used_.push_back(h);
    }
  }

  void transfer_point(std::size_t point) {
    const Int place = point + 1 == series_.points.size() ? 3 : std::min<Int>(point, 2);
    Int now = 0, before = 0;  // leaky sums of the magnitudes below, at this point and the last
    Int stray = 0;            // and of the sizes of their phase errors
    for (const Int h : used_) {
      QuantisedHarmonic& harmonic = series_.harmonics[h];
      if (symbols_.reading()) harmonic.magnitudes.resize((point + 1) * channels_);
      harmonic.turns.resize(harmonic.magnitudes.size());
      for (Int c = 0; c < channels_; ++c) {
        const std::size_t at = point * channels_ + c;
        Int& magnitude = harmonic.magnitudes[at];
        const Int last = point == 0 ? 0 : harmonic.magnitudes[at - channels_];
        const Int older = point < 2 ? last : harmonic.magnitudes[at - 2 * channels_];
        const Int trend = 2 * last * (now - before) / (before + 16);
        const Int kind = 2 * place + (c > 0);
        symbols_.difference(Field::kSeriesMagnitude,
                            {kind, size_class(last, 16), signed_class(trend, 10),
                             8 * signed_class(last - older, 5) + std::min<Int>(last, 7),
                             last == 0 ? 1 + 2 * size_class(now / 8, 14) + (point == 0) : 0},
                            magnitude, last, kHarmonicMagnitudes);
        now += 16 * magnitude - (now + 1) / 2;
        before += 16 * last - (before + 1) / 2;
        if (magnitude == 0) continue;
        const Int count = phase_steps_at(magnitude);
        Int& turn = harmonic.turns[at];
        if (last == 0) {
          turn += count / 2;
          symbols_.uniform(Field::kSeriesPhase, turn, count);
          turn -= count / 2;
          continue;
        }
        symbols_.difference(Field::kSeriesPhase,
                            {2 * size_class(magnitude, 16) + (c > 0), size_class(stray / 4, 14),
                             signed_class(harmonic.turns[at - channels_], 8),
                             size_class(std::abs(magnitude - last), 8), size_class(h, 10)},
                            turn, 0, {-(count / 2), (count - 1) / 2});
        stray += 8 * std::abs(turn) - (stray + 3) / 4;
      }
      symbols_.locate([&] { return region_of(series_.points, point, h + 1); });
    }
  }

 private:
  Symbols& symbols_;
  QuantisedSeries& series_;
  Int channels_;
  std::vector<Int> used_;
};

/// `phases` are against the contour, as [point][channel].
Partial restore_harmonic(const QuantisedHarmonic& coded, Int number, const SeriesContour& contour,
                         std::vector<double> phases, std::size_t channels) {
  const auto sounds = [&](std::size_t k) {
    return k < contour.time.size() &&
           std::ranges::max(std::span(coded.magnitudes).subspan(k * channels, channels)) > 0;
  };
  // A fade from silence has the phase that it leads to.
  for (std::size_t at = 0; at + channels < phases.size(); ++at) {
    if (coded.magnitudes[at] == 0 && coded.magnitudes[at + channels] > 0)
      phases[at] = phases[at + channels];
  }
  Partial partial;
  partial.harmonic = static_cast<std::int32_t>(number);
  for (std::size_t k = 0; k < contour.time.size(); ++k) {
    if (!sounds(k - 1) && !sounds(k) && !sounds(k + 1)) continue;
    // Its frequency is the contour's, and the drift of its loudest channel's phase.
    const auto magnitudes = std::span(coded.magnitudes).subspan(k * channels, channels);
    const std::size_t at =
        k * channels + (std::ranges::max_element(magnitudes) - magnitudes.begin());
    double drift = 0;
    if (k > 0 && k + 1 < contour.time.size() && coded.magnitudes[at] > 0) {
      const auto wrapped = [&](double angle) {
        return angle - dsp::kTau * std::floor(angle / dsp::kTau + 0.499);
      };
      drift = (wrapped(phases[at] - phases[at - channels]) +
               wrapped(phases[at + channels] - phases[at])) /
              (dsp::kTau * (contour.time[k + 1] - contour.time[k - 1]));
    }
    partial.time.push_back(contour.time[k]);
    partial.frequency.push_back(std::max(number * contour.hz[k] + drift, 0.0));
    for (std::size_t c = 0; c < channels; ++c) {
      partial.amplitude.push_back(harmonic_amplitude(coded.step, magnitudes[c]));
      partial.phase.push_back(
          dsp::wrap(dsp::kTau * number * contour.turns[k] + phases[k * channels + c]));
    }
  }
  return partial;
}

}  // namespace

SeriesContour::SeriesContour(std::span<const VoicePoint> points) {
  for (const VoicePoint& point : points) {
    const double now = point.tick * kTickSeconds;
    const double fundamental = erb_value(point.frequency / kVoiceStepsPerErb);
    turns.push_back(
        time.empty() ? 0 : turns.back() + (hz.back() + fundamental) / 2 * (now - time.back()));
    time.push_back(now);
    hz.push_back(fundamental);
  }
}

double HarmonicPhases::predict(std::size_t index, std::size_t channel) const {
  const Last* own = &last_[index * channels_ + channel];
  if (channel > 0 && own[-1].is_held) return own->phase + own[-1].change;
  return own->phase + (weight_ > 0 ? (index + 1) * sum_ / weight_ : 0);
}

double HarmonicPhases::update(std::size_t index, std::size_t channel, Int magnitude, Int turn) {
  Last& own = last_[index * channels_ + channel];
  own.change = magnitude == 0 ? 0
                              : predict(index, channel) +
                                    dsp::kTau * turn / phase_steps_at(magnitude) - own.phase;
  const auto weight = static_cast<double>(std::min({magnitude, own.magnitude, kMostPhaseWeight}));
  sum_ += weight * weight * own.change;
  weight_ += weight * weight * (index + 1);
  own.is_held = weight > 0;
  own.magnitude = magnitude;
  return own.phase += own.change;
}

void restore_series(const QuantisedSeries& series, Model& model) {
  const SeriesContour contour(series.points);
  HarmonicPhases predictor(series.harmonics.size(), model.channels);
  std::vector<std::vector<double>> phases(series.harmonics.size());
  for (std::size_t k = 0; k < series.points.size(); ++k) {
    predictor.advance();
    for (std::size_t h = 0; h < phases.size(); ++h) {
      const QuantisedHarmonic& harmonic = series.harmonics[h];
      for (std::size_t c = 0, at = k * model.channels;
           c < model.channels && !harmonic.magnitudes.empty(); ++c, ++at)
        phases[h].push_back(predictor.update(h, c, harmonic.magnitudes[at], harmonic.turns[at]));
    }
  }
  for (std::size_t h = 0; h < phases.size(); ++h) {
    if (phases[h].empty()) continue;
    Partial partial =
        restore_harmonic(series.harmonics[h], h + 1, contour, std::move(phases[h]), model.channels);
    partial.voice = static_cast<std::int32_t>(model.voices.size());
    if (partial.size() > 0) model.partials.push_back(partial);
  }
  model.voices.push_back({contour.time, {contour.hz.begin(), contour.hz.end()}});
}

void transfer_series(Symbols& symbols, Quantised& packet) {
  symbols.list(Field::kSeriesHeader, 0, packet.series, 0, [&](std::size_t n) {
    QuantisedSeries& series = packet.series[n];
    transfer_voice(symbols, series.points, packet.first_tick());
    HarmonicCoder coder(symbols, series, packet.channels);
    coder.transfer_header();
    for (std::size_t point = 0; point < series.points.size(); ++point) coder.transfer_point(point);
  });
}

}  // namespace partita::coding
