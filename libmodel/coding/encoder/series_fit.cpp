// Fits the harmonics of a contour to the sound, and rounds them.
#include "libmodel/coding/encoder/tracks.hpp"
#include "libmodel/coding/series.hpp"
#include "libmodel/dsp/oscillator.hpp"
#include "libmodel/dsp/tridiagonal.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"

namespace partita::coding {
namespace {

// Knots lie this many ticks or periods apart, whichever is more. What moves faster is left to
// atoms.
constexpr double kKnotTicks = 22, kKnotPeriods = 3.2;
// Atoms and noise code what a series leaves, so its lambda is this multiple of theirs.
constexpr double kSeriesLambda = 3;
constexpr double kKnotShare = 0.85;  // of a piece: the effective length of one knot's error
// In units of that lambda: the least that a knot must gain; its squared step; the bits to start
// after silence; those of a harmonic's header; and those of a silent knot.
constexpr double kLeastKnotGain = 9, kKnotStep = 11, kBirthBits = 4, kHarmonicBits = 12,
                 kIdleKnotBits = 1.5;
constexpr std::size_t kMostIdleHarmonics = 6;  // in a row; then no higher one is tried
constexpr int kFewestHarmonics = 2;            // one alone is no voice
using Wide = std::complex<double>;

constexpr double kHighestHz = 14000;  // above it, noise stands in for harmonics

/// The part of a contour that one packet holds.
struct ContourPiece {
  std::vector<VoicePoint> points;
  bool fades_in = false, fades_out = false;
};

Int voice_steps(double hz) { return rounded(dsp::hz_to_erb(hz) * kVoiceStepsPerErb, kIndexBounds); }

ContourPiece piece_of(const Voice& voice, Int first_tick, Int end_tick) {
  const double middle =
      std::clamp((first_tick + end_tick) * kTickSeconds / 2, voice.time.front(), voice.time.back());
  const Int hop = std::max(kKnotTicks, kKnotPeriods / fundamental_at(voice, middle) / kTickSeconds);
  const Int start = rounded(voice.time.front() / kTickSeconds, kSampleBounds);
  const Int stop = rounded(voice.time.back() / kTickSeconds, kSampleBounds);
  ContourPiece piece{{}, start > first_tick, stop < end_tick};
  const Int from = std::max(start, first_tick);
  const Int length = std::min(stop, end_tick) - from;
  if (length < hop / 2) return piece;
  // The pieces at the start are a tick longer, so that the spacing changes only once.
  const Int count = std::max<Int>((length + hop / 2) / hop, 1);
  for (Int k = 0; k <= count; ++k) {
    const Int tick = from + k * (length / count) + std::min(k, length % count);
    piece.points.push_back({tick, voice_steps(fundamental_at(voice, tick * kTickSeconds))});
  }
  return piece;
}

/// The least-squares amplitudes of one harmonic in one channel, if they run straight between
/// points.
std::vector<Wide> demodulated(std::span<const float> samples, const MaskingModel& masking,
                              const ContourPiece& piece, const SeriesContour& contour,
                              std::size_t number) {
  const std::size_t count = contour.time.size();
  dsp::Tridiagonal normal(count, 2);
  const auto add = [&](std::size_t k, Wide sum) {
    normal.right(k, 0) += sum.real();
    normal.right(k, 1) += sum.imag();
  };
  for (std::size_t k = 0; k + 1 < count; ++k) {
    const double start = contour.time[k] * masking.rate;
    const double length = contour.time[k + 1] * masking.rate - start;
    const double from = std::ceil(start);
    const dsp::Chirp chirp{
        .p0 = number * contour.turns[k],
        .p1 = number * contour.hz[k] / masking.rate,
        .p2 = number * (contour.hz[k + 1] - contour.hz[k]) / masking.rate / (2 * length),
        .amplitude = 1};
    const dsp::Moments moments =
        dsp::correlate(samples.subspan(from - masking.first, std::ceil(start + length) - from),
                       chirp.advanced(from - start));
    const Wide rising = (moments.weighted + (from - start) * moments.plain) / length;
    add(k, moments.plain - rising);
    add(k + 1, rising);
    // The same sum as plain least squares has, 1/6 and 1/12, but less ringing from knot to knot.
    normal.diagonal[k] += 0.17 * length;
    normal.diagonal[k + 1] += 0.17 * length;
    normal.beside[k] = 0.08 * length;
  }
  if (piece.fades_in) normal.pin(0);
  if (piece.fades_out) normal.pin(count - 1);
  normal.solve();
  std::vector<Wide> sums;
  for (std::size_t k = 0; k < count; ++k) sums.emplace_back(normal.right(k, 0), normal.right(k, 1));
  return sums;
}

std::size_t harmonics_of(const SeriesContour& contour, int rate) {
  return std::min<double>(std::min(kHighestHz, 0.49 * rate) / (std::ranges::max(contour.hz) + 1),
                          kMostHarmonics);
}

class SeriesQuantiser {
 public:
  SeriesQuantiser(const ContourPiece& piece, const Audio& remainder, const MaskingModel& masking,
                  double lambda)
      : channels_(remainder.channels()), lambda_(lambda), series_{piece.points, {}} {
    const SeriesContour contour(piece.points);
    const double samples =
        (contour.time.back() - contour.time.front()) * masking.rate / (contour.time.size() - 1);
    for (std::size_t h = 1, idle = 0;
         h <= harmonics_of(contour, masking.rate) && idle < kMostIdleHarmonics; ++h) {
      Target& target = targets_.emplace_back();
      for (std::size_t c = 0; c < channels_; ++c)
        target.amplitudes.push_back(demodulated(remainder[c], masking, piece, contour, h));
      double sum = 0, count = 1e-9, surplus = 0;
      for (std::size_t k = 0; k < contour.time.size(); ++k) {
        const double weight = masking.weight_at(contour.time[k] * masking.rate, h * contour.hz[k]) *
                              samples / 2 * kKnotShare;
        target.weights.push_back(weight);
        for (const auto& channel : target.amplitudes) {
          const double gain = weight * std::norm(channel[k]) / lambda;
          if (!(gain > kLeastKnotGain)) continue;
          // The step at which this knot would have the spacing that suits it.
          const double spacing = std::sqrt(kKnotStep * lambda / weight);
          const double magnitude = std::max(kHarmonicGrowth * std::abs(channel[k]) / spacing, 1.0);
          sum += std::log(std::abs(channel[k]) / std::pow(magnitude, kHarmonicGrowth));
          count += 1;
          surplus += gain - kLeastKnotGain;
        }
      }
      const bool is_used =
          surplus > kHarmonicBits + kIdleKnotBits * contour.time.size() * channels_;
      idle = is_used ? 0 : idle + 1;
      const std::vector<Int> zeros(is_used ? contour.time.size() * channels_ : 0);
      series_.harmonics.push_back({is_used ? step_index(std::exp(sum / count)) : 0, zeros, zeros});
    }
    while (!series_.harmonics.empty() && series_.harmonics.back().magnitudes.empty())
      series_.harmonics.pop_back();
  }

  QuantisedSeries run() {
    HarmonicPhases phases(series_.harmonics.size(), channels_);
    for (std::size_t k = 0; k < series_.points.size(); ++k) {
      phases.advance();
      for (std::size_t h = 0; h < series_.harmonics.size(); ++h) {
        QuantisedHarmonic& harmonic = series_.harmonics[h];
        for (std::size_t c = 0; c < channels_ && !harmonic.magnitudes.empty(); ++c) {
          const std::size_t at = k * channels_ + c;
          choose(harmonic, at,
                 targets_[h].amplitudes[c][k] * std::polar(1.0, -phases.predict(h, c)),
                 targets_[h].weights[k]);
          phases.update(h, c, harmonic.magnitudes[at], harmonic.turns[at]);
        }
      }
    }
    return std::move(series_);
  }

 private:
  struct Target {
    std::vector<std::vector<Wide>> amplitudes;  ///< [channel][point]
    std::vector<double> weights;                ///< of a squared error in each
  };

  /// `wanted` is against the predicted phase.
  void choose(QuantisedHarmonic& harmonic, std::size_t at, Wide wanted, double weight) const {
    const Int last = at < channels_ ? 0 : harmonic.magnitudes[at - channels_];
    const auto bits = [](Int size) {
      return size == 0 ? 0 : 0.4 + 1.5 * std::log2(1 + std::abs(size));
    };  // over a zero's
    double least = weight * std::norm(wanted) + lambda_ * bits(last);
    if (wanted == 0.0) return;
    const Int below =
        rounded(std::pow(std::abs(wanted) / step_value(harmonic.step), 1 / kHarmonicGrowth) - 0.5,
                {0, kHarmonicMagnitudes.most - 1});
    for (Int magnitude = std::max<Int>(below, 1); magnitude <= below + 1; ++magnitude) {
      const Int count = phase_steps_at(magnitude);
      const Int nearest =
          rounded(std::arg(wanted) / dsp::kTau * count, {-(count / 2), (count - 1) / 2});
      for (const Int turn : {nearest, nearest - (nearest > 0) + (nearest < 0)}) {
        const Wide got =
            std::polar(harmonic_amplitude(harmonic.step, magnitude), dsp::kTau * turn / count);
        const double cost =
            weight * std::norm(wanted - got) +
            lambda_ * (bits(magnitude - last) +
                       (last == 0 ? kBirthBits + std::log2(count) : 1.5 + bits(turn)));
        if (!(cost < least)) continue;
        least = cost;
        harmonic.magnitudes[at] = magnitude;
        harmonic.turns[at] = turn;
      }
    }
  }

  std::size_t channels_;
  double lambda_;
  QuantisedSeries series_;
  std::vector<Target> targets_;
};

}  // namespace

void quantise_series(std::span<const Voice> contours, Audio remainder, const MaskingModel& masking,
                     double lambda, PacketSpan& span) {
  analysis::even_then_odd(span.packets.size(), [&](std::size_t p) {
    Quantised& packet = span.packets[p];
    for (const Voice& contour : contours) {
      const ContourPiece piece = piece_of(contour, packet.first_tick(), span.end_tick(p));
      if (std::ssize(piece.points) < 2 + piece.fades_in + piece.fades_out) continue;
      QuantisedSeries series =
          SeriesQuantiser(piece, remainder, masking, kSeriesLambda * lambda).run();
      if (std::ranges::count_if(series.harmonics, [](const auto& h) {
            return !h.magnitudes.empty();
          }) < kFewestHarmonics)
        continue;
      Model model;
      model.rate = masking.rate;
      model.channels = remainder.channels();
      restore_series(series, model);
      const Int first = model.voices.front().time.front() * masking.rate;
      Audio sound(masking.rate, model.channels,
                  model.voices.front().time.back() * masking.rate - first);
      synthesis::partial_renderer(model)(sound, first);
      remainder.add(sound, first - masking.first, -1);
      packet.series.push_back(std::move(series));
    }
  });
}

}  // namespace partita::coding
