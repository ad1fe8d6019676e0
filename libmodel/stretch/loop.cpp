#include "libmodel/stretch/loop.hpp"

#include <algorithm>

#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita {
namespace {

using dsp::Sample;

constexpr double kSeamSeconds = 0.8;  // half a cycle in this time detunes a tone by about 1 Hz
constexpr double kSeamWindowSeconds = 0.3;  // resolves the notes of a low chord
constexpr double kContextSeconds = 0.6;     // of source: more than a stretch reads around a moment

/// A loop, repeated for ever, and its warp.
class Repetition {
 public:
  /// The warp is scaled a little, so that each round lasts a whole number of samples.
  Repetition(const Audio& loop, const Warp& warp, std::size_t length)
      : loop_(loop), warp_(warp), period_(static_cast<double>(length) / loop.rate()) {}

  /// The time map is the same in each round.
  [[nodiscard]] double to_source(double target) const {
    const double round = std::floor(target / period_);
    return round * loop_.seconds() + warp_.time.to_source((target - round * period_) / scale());
  }
  [[nodiscard]] double to_target(double source) const {
    const double round = std::floor(source / loop_.seconds());
    return round * period_ + scale() * warp_.time.to_target(source - round * loop_.seconds());
  }

  /// The samples from `first` to `last`.
  [[nodiscard]] Audio audio(Sample first, Sample last) const {
    Audio audio(loop_.rate(), loop_.channels(), last - first);
    const auto length = static_cast<Sample>(loop_.length());
    for (Sample at = length * dsp::floor_div(first, length); at < last; at += length)
      audio.add(loop_, at - first);
    return audio;
  }

  /// The warp of the part from `from` to `to` seconds, whose output starts at `target`.
  [[nodiscard]] Warp warp(double from, double to, double target) const {
    std::vector<TimeMap::Anchor> anchors;
    const auto add = [&](double source) {
      if (source > from) anchors.push_back({source - from, to_target(source) - target});
    };
    for_each_round(from, to, [&](double start) {
      for (const auto& anchor : warp_.time.anchors()) {
        if (anchor.source < loop_.seconds() - 1.0 / loop_.rate()) add(start + anchor.source);
      }
    });
    add(std::max(to, from + (anchors.empty() ? 0 : anchors.back().source)) + 1.0 / loop_.rate());
    return {TimeMap(std::move(anchors)), curve(warp_.pitch, from, to),
            curve(warp_.formant, from, to)};
  }

 private:
  [[nodiscard]] double scale() const { return period_ / warp_.time.to_target(loop_.seconds()); }

  void for_each_round(double from, double to,
                      const std::function<void(double start)>& visit) const {
    for (auto round = std::llround(std::floor(from / loop_.seconds()));
         round * loop_.seconds() < to; ++round) {
      visit(round * loop_.seconds());
    }
  }

  [[nodiscard]] PitchCurve curve(const PitchCurve& once, double from, double to) const {
    if (once.is_constant()) return once;
    std::vector<PitchCurve::Point> points;
    const auto add = [&](double time, double ratio) {
      points.push_back({points.empty() ? time : std::max(time, points.back().time), ratio});
    };
    for_each_round(from, to, [&](double start) {
      add(start - from, once.at(0));
      for (const auto& [time, ratio] : once.points()) {
        if (time > 0 && time < loop_.seconds()) add(start + time - from, ratio);
      }
      add(start + loop_.seconds() - from, once.at(std::nextafter(loop_.seconds(), 0)));
    });
    return PitchCurve(std::move(points));
  }

  const Audio& loop_;
  const Warp& warp_;
  double period_;  // s, in the output
};

/// `leaving` and `arriving` are two stretches of the same moments, whose tones differ in phase.
/// Returns a sound that is the first up to sample 0, and the second from `span` on.
dsp::Chunk glide(const dsp::Chunk& leaving, const dsp::Chunk& arriving, Sample span,
                 std::size_t window) {
  dsp::Stft stft(window);
  const dsp::Grid grid(leaving, window, window / 4);
  const auto half = static_cast<Sample>(window / 2);
  const auto progress = [&](Sample centre) { return vocoder::ramp(centre, half, span - half); };
  dsp::Spectra from, to;
  std::vector<dsp::Complex> shared(stft.bins()), phasors(stft.bins());
  std::vector<float> power(stft.bins()), lead(stft.bins()), turns(stft.bins()), gains(stft.bins());
  for (std::size_t n = 0; n < grid.count; ++n) {
    if (grid[n] < half || grid[n] > span - half) continue;
    stft.analyse(leaving, grid[n], window, from);
    stft.analyse(arriving, grid[n], window, to);
    for (std::size_t c = 0; c < from.channels(); ++c) {
      dsp::add_cross(shared, to[c], from[c]);
      dsp::add_power(power, from[c]);
      dsp::add_power(power, to[c]);
    }
  }
  dsp::to_turns(lead, shared);

  dsp::Chunk joined = leaving;
  dsp::OverlapAdd sum(joined);
  for (std::size_t n = 0; n < grid.count; ++n) {
    const float done = progress(grid[n]);
    const auto turn = [&](dsp::Spectra& spectra, float share, float weight) {
      for (std::size_t k = 0; k < turns.size(); ++k) {
        turns[k] = share * lead[k];
        // What the two do not share adds in power, and would dip halfway.
        const float unshared = 1 - 2 * std::abs(shared[k]) / (power[k] + 1e-30F);
        gains[k] = weight / std::sqrt(1 - 2 * done * (1 - done) * unshared);
      }
      dsp::from_turns(phasors, turns);
      spectra.multiply(phasors);
      spectra.multiply(gains);
    };
    stft.analyse(leaving, grid[n], window, from);
    stft.analyse(arriving, grid[n], window, to);
    turn(from, done, 1 - done);
    turn(to, done - 1, done);
    for (std::size_t c = 0; c < from.channels(); ++c) {
      std::ranges::transform(from[c], to[c], from[c].begin(), std::plus());
    }
    stft.synthesise(from, grid[n], window, sum);
  }
  sum.take(joined);
  return joined;
}

}  // namespace

Audio stretch_loop(const Audio& loop, const Warp& warp, const Stretcher& stretcher) {
  const int rate = loop.rate();
  const auto length = static_cast<Sample>(mapped_length(loop.length(), rate, warp.time));
  if (length == 0 || warp.is_identity()) return stretcher(loop, warp);
  const Sample span = std::min(dsp::to_samples(kSeamSeconds + kSeamWindowSeconds, rate), length);
  const std::size_t window = dsp::frame_size(std::min(kSeamWindowSeconds, 0.5 * span / rate), rate);

  const Repetition rounds(loop, warp, length);
  const auto seconds = [rate](Sample samples) { return static_cast<double>(samples) / rate; };
  const Sample first = dsp::to_samples(rounds.to_source(seconds(-span)) - kContextSeconds, rate);
  const Sample last = dsp::to_samples(loop.seconds() + kContextSeconds, rate);
  const Sample lead = -dsp::to_samples(rounds.to_target(seconds(first)), rate);
  const Audio out = stretcher(rounds.audio(first, last),
                              rounds.warp(seconds(first), seconds(last), seconds(-lead)));

  const dsp::Chunk seam =
      glide({out.slice(lead + length - span, span)}, {out.slice(lead - span, span)}, span, window);
  Audio result = out.slice(lead, length);
  for (std::size_t c = 0; c < result.channels(); ++c) {
    std::ranges::copy(seam.audio[c], result[c].end() - span);
  }
  return result;
}

}  // namespace partita
