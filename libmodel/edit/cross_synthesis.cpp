// One sound through the spectral envelope of another.
#include <algorithm>
#include <numeric>

#include <partita/error.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/edit/filtering.hpp"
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
std::vector<Frame> frames_of(const Model& model, std::size_t count, double step, double top_hz) {
  const Audio sound = synthesize(model);
  const auto window = dsp::hann(dsp::frame_size(vocoder::VoicingTrack::kWindowSeconds, model.rate));
  std::vector<Frame> frames(count);
  dsp::parallel_for((count + kFramesInTask - 1) / kFramesInTask, [&](std::size_t task) {
    dsp::Framer framer(window, 2 * window.size());
    vocoder::EnvelopeShifter reader(framer.size(), window.size(), model.rate);
    std::vector<float> envelope(framer.bins());
    const double top_bin = top_hz * framer.size() / model.rate;
    for (std::size_t n = task * kFramesInTask; n < std::min((task + 1) * kFramesInTask, count);
         ++n) {
      const auto power = framer.power_around(sound, dsp::to_samples(n * step, model.rate));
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

/// The gains that turn one envelope into the other, and keep the frame's level.
Row gains_between(const Frame& own, const Row& wanted) {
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
      const double most = p < kRumblePlace * lowest ? 1 : vocoder::EnvelopeShifter::kMostGain;
      gains[p] = std::min(gains[p] * std::sqrt(before / after), most);
    }
  }
  Row row;
  std::ranges::copy(gains, row.begin());
  return row;
}

class CrossGains {
 public:
  CrossGains(const Model& model, const Model& other) : top_hz_(model.rate / 2.0) {
    const std::size_t count = static_cast<std::size_t>(model.seconds() / kFrameSeconds) + 2;
    const auto own = frames_of(model, count, kFrameSeconds, top_hz_);
    const auto others =
        frames_of(other, count, kFrameSeconds * other.seconds() / model.seconds(), top_hz_);
    Row usual{};
    double heard = 0;
    for (const Frame& frame : others) {
      for (std::size_t p = 0; p < kPlaces; ++p) usual[p] += frame.envelope[p] / count;
      heard += std::ranges::max(frame.power);
    }
    if (heard == 0) throw Error("a silent model has no envelope");
    rows_.resize(count);
    dsp::parallel_for(count, [&](std::size_t n) {
      Frame smooth{};
      Row wanted{};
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
      rows_[n] = gains_between(smooth, wanted);
    });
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
  double top_hz_;
  std::vector<Row> rows_;
};

}  // namespace

Model with_envelope_of(Model model, const Model& other) {
  validate(model);
  validate(other);
  if (model.length == 0) return model;
  const bool has_notes = has_current_notes(model);
  settle_residual(model);
  const CrossGains gains(model, other);
  const auto gain = [&gains](double time, double hz) { return gains.at(time, hz); };
  Partials partials;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    Partial partial = model.partials.at(p);
    static_cast<Knots&>(partial) = with_pieces_under(partial, 2 * kFrameSeconds);
    for (std::size_t k = 0; k < partial.size(); ++k)
      scale_row(partial.amplitude, k, model.channels, gain(partial.time[k], partial.frequency[k]));
    partials.push_back(partial);
  }
  model.partials = std::move(partials);
  scale_events(model, gain);
  const Filter filter = [&gain](double time) -> Response {
    return [&gain, time](double hz, double) { return gain(time, hz); };
  };
  if (!model.noise.empty()) model.noise = filtered_noise(model, filter);
  if (model.residual)
    model.residual->samples =
        filtered({std::move(model.residual->samples)}, filter, 0, model.length);
  if (has_notes) notes::refit_notes(model);
  return model;
}

}  // namespace partita::edit
