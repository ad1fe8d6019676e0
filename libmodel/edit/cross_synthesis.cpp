// One sound through the spectral envelope of another.
#include <algorithm>
#include <numeric>

#include <partita/error.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/edit/filtering.hpp"
#include "libmodel/edit/levels.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"

namespace partita::edit {
namespace {

constexpr double kFrameSeconds = 0.01;
constexpr std::size_t kPlaces = 256;  // on a square-root scale, to resolve low harmonics
constexpr std::size_t kFramesInTask = 64;
constexpr std::ptrdiff_t kSmoothFrames = 2;  // to each side: a voicing that flickers must not click
constexpr float kPauseShare = 1e-3;  // of the other's mean envelope, which stands in for its pauses

constexpr double kRumbleShare = 0.003;  // of a frame's power may lie under its lowest tone
constexpr double kRumblePlace = 0.87;   // of that tone's place: three quarters of its frequency

using Row = std::array<float, kPlaces>;

struct Frame {
  Row envelope;  ///< a density of power
  Row power;     ///< of the sound itself, nearest to each place
};

/// At `count` moments, `step` seconds apart. The last place lies at `top_hz`.
std::vector<Frame> frames_of(const Audio& sound, std::size_t count, double step, double top_hz) {
  const auto window =
      dsp::hann(dsp::frame_size(vocoder::VoicingTrack::kWindowSeconds, sound.rate()));
  std::vector<Frame> frames(count);
  dsp::parallel_for((count + kFramesInTask - 1) / kFramesInTask, [&](std::size_t task) {
    dsp::Framer framer(window, 2 * window.size());
    vocoder::EnvelopeShifter reader(framer.size(), window.size(), sound.rate());
    std::vector<float> envelope(framer.bins());
    const double top_bin = top_hz * framer.size() / sound.rate();
    for (std::size_t n = task * kFramesInTask; n < std::min((task + 1) * kFramesInTask, count);
         ++n) {
      const auto power = framer.power_around(sound, dsp::to_samples(n * step, sound.rate()));
      reader.envelope(power, envelope);
      for (std::size_t place = 0; place < kPlaces; ++place) {
        const std::size_t bin = std::lround(top_bin * dsp::square(place / (kPlaces - 1.0)));
        frames[n].envelope[place] = bin < envelope.size() ? envelope[bin] : 0;
      }
      for (std::size_t bin = 0; bin < power.size() && bin <= top_bin; ++bin)
        frames[n].power[std::lround(std::sqrt(bin / top_bin) * (kPlaces - 1))] += power[bin];
    }
  });
  return frames;
}

/// The gains that turn one envelope into the other, and keep the frame's level. None passes
/// `ceiling`.
Row gains_between(const Frame& own, const Row& wanted, double ceiling) {
  constexpr int kRounds = 6;  // the bound takes some of the level, which the next round gives back
  std::array<double, kPlaces> gains{};
  for (std::size_t p = 0; p < kPlaces; ++p)
    gains[p] = std::sqrt((wanted[p] + 1e-30) / (own.envelope[p] + 1e-30));
  // Under the lowest tone there is only rumble, which must not be raised with it.
  const double faint = kRumbleShare * std::accumulate(own.power.begin(), own.power.end(), 0.0);
  std::size_t lowest = 0;
  for (double sum = 0; lowest + 1 < kPlaces && (sum += own.power[lowest]) < faint;) ++lowest;
  for (int round = 0; round < kRounds; ++round) {
    double before = 1e-60;
    double after = 1e-60;
    for (std::size_t p = 0; p < kPlaces; ++p) {
      before += own.power[p];
      after += own.power[p] * dsp::square(gains[p]);
    }
    for (std::size_t p = 0; p < kPlaces; ++p) {
      const double most = p < kRumblePlace * lowest ? 1 : ceiling;
      gains[p] = std::min(gains[p] * std::sqrt(before / after), most);
    }
  }
  Row row;
  std::ranges::copy(gains, row.begin());
  return row;
}

/// The highest sample nearest to each frame.
std::vector<float> peaks_of(const Audio& sound, std::size_t count) {
  std::vector<float> peaks(count);
  const double hop = kFrameSeconds * sound.rate();
  for (std::size_t n = 0; n < count; ++n) {
    const Audio part = sound.slice(std::llround((n - 0.5) * hop), std::lround(hop) + 1);
    for (std::size_t c = 0; c < part.channels(); ++c) {
      for (const float x : part[c]) peaks[n] = std::max(peaks[n], std::abs(x));
    }
  }
  return peaks;
}

class CrossGains {
 public:
  CrossGains(const Audio& sound, const Audio& other) : top_hz_(sound.rate() / 2.0) {
    const std::size_t count = static_cast<std::size_t>(sound.seconds() / kFrameSeconds) + 2;
    const auto own = frames_of(sound, count, kFrameSeconds, top_hz_);
    const auto others =
        frames_of(other, count, kFrameSeconds * other.seconds() / sound.seconds(), top_hz_);
    peaks_ = peaks_of(sound, count);
    Row usual{};
    double heard = 0;
    for (const Frame& frame : others) {
      for (std::size_t p = 0; p < kPlaces; ++p) usual[p] += frame.envelope[p] / count;
      heard += std::ranges::max(frame.power);
    }
    if (heard == 0) throw Error("a silent model has no envelope");
    rows_.resize(count);
    own_.resize(count);
    wanted_.resize(count);
    dsp::parallel_for(count, [&](std::size_t n) {
      Frame& smooth = own_[n];
      Row& wanted = wanted_[n];
      for (std::ptrdiff_t away = -kSmoothFrames; away <= kSmoothFrames; ++away) {
        const std::size_t m =
            std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(n) + away, 0, count - 1);
        const auto weight = static_cast<float>(kSmoothFrames + 1 - std::abs(away));
        for (std::size_t p = 0; p < kPlaces; ++p) {
          smooth.envelope[p] += weight * own[m].envelope[p];
          smooth.power[p] += weight * own[m].power[p];
          wanted[p] += weight * (others[m].envelope[p] + kPauseShare * usual[p]);
        }
      }
      rows_[n] = gains_between(smooth, wanted, vocoder::EnvelopeShifter::kMostGain);
    });
  }

  /// A frame's level may be kept by raising a click in it, whose energy lies in a few samples. So
  /// where the peak of `result` has risen more than those around it, this lowers the highest gain
  /// of the frames that see it. Returns whether there was such a peak.
  bool limit_peaks(const Audio& result) {
    constexpr double kMostRise = 1.33, kAimedRise = 1.2;  // 2.5 dB, and a little inside that
    constexpr std::size_t kReach = kSmoothFrames + 2;     // with half of a frame's window
    const std::vector<float> peaks = peaks_of(result, rows_.size());
    std::vector<double> ceilings(rows_.size(), HUGE_VAL);
    for (std::size_t n = 0; n < peaks.size(); ++n) {
      if (peaks[n] <= kMostRise * own_peak(n)) continue;
      const double usual = own_peak(n) * usual_rise(peaks, n);
      if (peaks[n] <= kMostRise * usual) continue;
      const double excess = std::max(std::ranges::max(rows_[n]) - 1.0, 0.0);
      const double ceiling = 1 + excess * (kAimedRise - 1) * usual / (peaks[n] - usual);
      for (std::size_t m = n - std::min(n, kReach); m <= n + kReach && m < peaks.size(); ++m)
        ceilings[m] = std::min(ceilings[m], ceiling);
    }
    bool lowered = false;
    for (std::size_t n = 0; n < rows_.size(); ++n) {
      if (ceilings[n] >= std::ranges::max(rows_[n])) continue;
      rows_[n] = gains_between(own_[n], wanted_[n], ceilings[n]);
      lowered = true;
    }
    return lowered;
  }

  [[nodiscard]] double at(double time, double hz) const {
    const double frame = std::clamp(time / kFrameSeconds, 0.0, rows_.size() - 1.001);
    const double place = std::min(std::sqrt(hz / top_hz_) * (kPlaces - 1), kPlaces - 1.001);
    const auto n = static_cast<std::size_t>(frame);
    const auto p = static_cast<std::size_t>(place);
    const auto in = [&](const Row& row) {
      return std::lerp<double>(row[p], row[p + 1], place - p);
    };
    return std::lerp(in(rows_[n]), in(rows_[n + 1]), frame - n);
  }

 private:
  /// With the frames beside it, since a filter spreads a peak.
  [[nodiscard]] double own_peak(std::size_t n) const {
    return std::max({peaks_[n - std::min<std::size_t>(n, 1)], peaks_[n],
                     peaks_[std::min(n + 1, peaks_.size() - 1)]});
  }

  /// The median factor, from 1 up, by which peaks have risen where the sound around frame n is of a
  /// like level. A brighter envelope rightly sharpens each pulse of a voice.
  [[nodiscard]] double usual_rise(std::span<const float> peaks, std::size_t n) const {
    constexpr std::size_t kAround = 10;
    std::vector<double> rises{1};
    for (std::size_t m = n - std::min(n, kAround); m <= n + kAround && m < peaks.size(); ++m) {
      if (10 * peaks_[m] > own_peak(n)) rises.push_back(peaks[m] / own_peak(m));
    }
    const auto median = rises.begin() + (std::ssize(rises) - 1) / 2;
    std::ranges::nth_element(rises, median);
    return std::max(*median, 1.0);
  }

  double top_hz_;
  std::vector<float> peaks_;  // of the sound itself. Each vector has a value for each frame
  std::vector<Frame> own_;
  std::vector<Row> wanted_;
  std::vector<Row> rows_;
};

Model through(Model model, const CrossGains& gains) {
  const auto gain = [&gains](double time, double hz) { return gains.at(time, hz); };
  model.partials = scaled_partials(model, 2 * kFrameSeconds, gain);
  scale_events(model, gain);
  const Filter filter = [&gain](double time) -> Response {
    return [&gain, time](double hz, double) { return gain(time, hz); };
  };
  if (!model.noise.empty()) model.noise = filtered_noise(model, filter);
  if (model.residual)
    model.residual->samples =
        filtered({std::move(model.residual->samples)}, filter, 0, model.length);
  return model;
}

}  // namespace

Model with_envelope_of(Model model, const Model& other) {
  constexpr int kMostLimitings = 3;
  validate(model);
  validate(other);
  if (model.length == 0) return model;
  const bool has_notes = has_current_notes(model);
  settle_residual(model);
  CrossGains gains(synthesize(model), synthesize(other));
  Model result = through(model, gains);
  for (int round = 0; round < kMostLimitings && gains.limit_peaks(synthesize(result)); ++round)
    result = through(model, gains);
  if (has_notes) notes::refit_notes(result);
  return result;
}

}  // namespace partita::edit
