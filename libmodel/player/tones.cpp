#include "libmodel/player/tones.hpp"

#include <cmath>
#include <map>
#include <numeric>
#include <optional>

#include "libmodel/dsp/interruption.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/notes/harmonic_series.hpp"
#include "libmodel/player/oscillators.hpp"

namespace partita::player {
namespace {

/// Frames added at each end of a partial, where the model has left its rise or its fall to atoms.
constexpr int kTrackMargin = frames_in(25);
constexpr int kFitFrames = frames_in(35);  // follows a bow's flutter, and takes in little noise
constexpr int kFitPeriods = 3;             // or as many of these, to resolve a low note's harmonics
constexpr int kFaintToneDb = -80;          // under the frame's strongest: left to the noise

struct TrackPoint {
  float hz = 0;  ///< 0: the slot is empty here
  std::uint16_t harmonic = 0;
  std::array<dsp::Complex, kStereo> phasor{};
};

/// What one slot holds, at every frame.
using Track = std::vector<TrackPoint>;

/// One partial at successive frames.
struct Run {
  [[nodiscard]] int end() const { return first + static_cast<int>(points.size()); }

  int first = 0;
  std::vector<TrackPoint> points{};
  double energy = 0;
  double place = 0;  ///< in the harmonic series, with a fraction
};

Run run_of(const Knots& partial, const Note& note, const Take& take) {
  const int rate = take.sound.rate();
  const double step = 1.0 * frame_length(rate) / rate;
  const auto frame_from = [&](double time) {
    return static_cast<int>(
        std::clamp<double>(std::ceil((time - take.origin) / step), 0, take.fundamental.size()));
  };
  Run run{frame_from(partial.time.front())};
  const std::size_t channels = partial.channels();
  const std::size_t merged = channels / take.sound.channels();
  Knots knots;
  for (int frame = run.first; frame < frame_from(partial.time.back()); ++frame) {
    append_knot_at(knots, partial, take.origin + frame * step);
    const std::size_t knot = knots.size() - 1;
    TrackPoint& point = run.points.emplace_back();
    point.hz = std::max(knots.frequency[knot], 1.0F);
    for (std::size_t c = 0; c < channels; ++c)
      point.phasor[c / merged] += phasor(knots, knot, c) / static_cast<float>(merged);
    const double power = knot_power(knots, knot);
    run.energy += power;
    run.place += power * notes::harmonic_at(note.stiffness, point.hz / take.fundamental[frame]);
  }
  if (run.energy == 0) return run;
  run.place /= run.energy;
  for (TrackPoint& point : run.points)
    point.harmonic = std::clamp<double>(std::round(run.place), 1, kMostHarmonics);
  return run;
}

/// Gives partials their slots, and the strongest first. One that finds none is left to the noise.
class Channelizer {
 public:
  explicit Channelizer(const Take& take) : take_(take) {}

  void add(const Run& run) {
    if (const auto slot = harmonic_slot(run)) return fill(*slot, run);
    for (std::size_t slot = kHarmonicSlots; slot < kHarmonicSlots + kFreeSlots; ++slot) {
      // An empty frame must lie between two partials' margins, or one would glide into the other.
      constexpr int kGap = 2 * kTrackMargin + 1;
      if (taken(slot, run.first - kGap, run.end() + kGap) == 0) return fill(slot, run);
    }
  }

  /// By slot, with their margins, which are silent and follow the fundamental.
  [[nodiscard]] std::map<std::size_t, Track> finish() && {
    const float top = Oscillators::top_hz(take_.sound.rate());
    for (auto& [slot, track] : tracks_) {
      extend(track, 1);
      extend(track, -1);
      std::ranges::replace_if(
          track, [top](const TrackPoint& point) { return point.hz > top; }, TrackPoint{});
    }
    return std::move(tracks_);
  }

 private:
  [[nodiscard]] int frames() const { return static_cast<int>(take_.fundamental.size()); }

  [[nodiscard]] int taken(std::size_t slot, int first, int end) const {
    const auto track = tracks_.find(slot);
    if (track == tracks_.end()) return 0;
    int count = 0;
    for (int frame = std::max(first, 0); frame < std::min(end, frames()); ++frame)
      count += track->second[frame].hz > 0 ? 1 : 0;
    return count;
  }

  /// A partial may overlap a stronger one of its harmonic for as long as a cross-fade lasts.
  [[nodiscard]] std::optional<std::size_t> harmonic_slot(const Run& run) const {
    constexpr double kQuarterTone = 0.03;
    const std::size_t harmonic = run.points.front().harmonic;
    if (harmonic > kHarmonicSlots ||
        std::abs(run.place - harmonic) > std::min(kQuarterTone * harmonic, 0.25) ||
        taken(harmonic - 1, run.first, run.end()) > kTrackMargin)
      return std::nullopt;
    return harmonic - 1;
  }

  void fill(std::size_t slot, const Run& run) {
    Track& track = tracks_.try_emplace(slot, frames()).first->second;
    for (int frame = run.first; frame < run.end(); ++frame) {
      if (track[frame].hz == 0) track[frame] = run.points[frame - run.first];
    }
  }

  void extend(Track& track, int step) const {
    for (int frame = step > 0 ? 0 : frames() - 1, left = 0; frame >= 0 && frame < frames();
         frame += step) {
      if (track[frame].hz > 0) {
        left = kTrackMargin;
      } else if (left-- > 0) {
        const TrackPoint& last = track[frame - step];
        const double glide = take_.fundamental[frame] / take_.fundamental[frame - step];
        track[frame] = {static_cast<float>(last.hz * glide), last.harmonic};
      }
    }
  }

  const Take& take_;
  std::map<std::size_t, Track> tracks_;
};

/// The turns that a track's frequency alone makes from one frame to the next.
double turns_between(const TrackPoint& from, const TrackPoint& to, int rate) {
  return (1.0 * from.hz + to.hz) / 2 / rate * frame_length(rate);
}

/// Moves what `remainder` has at the frequency of successive `points`, from frame `first` on, into
/// them: it is shifted to 0 Hz, and smoothed by `window`.
void refit(std::span<TrackPoint> points, std::size_t first, std::span<const float> window,
           Audio& remainder) {
  const int rate = remainder.rate();
  const std::size_t length = frame_length(rate);
  std::vector<dsp::Chirp> carriers(points.size(), {.amplitude = 1});
  for (std::size_t n = 0; n + 1 < points.size(); ++n) {
    carriers[n].p1 = 1.0 * points[n].hz / rate;
    carriers[n].p2 = (1.0 * points[n + 1].hz - points[n].hz) / rate / 2 / length;
    carriers[n + 1].p0 = carriers[n].p0 + turns_between(points[n], points[n + 1], rate);
  }
  const std::size_t half = window.size() / 2;
  for (std::size_t c = 0; c < remainder.channels(); ++c) {
    const auto samples = [&](std::size_t n) {
      return remainder[c].subspan((first + n) * length, length);
    };
    std::vector<std::complex<double>> sums(points.size() + window.size());
    for (std::size_t n = 0; n + 1 < points.size(); ++n) {
      const auto [plain, weighted] = dsp::correlate(samples(n), carriers[n]);
      sums[half + n] += plain - weighted / (1.0 * length);
      sums[half + n + 1] += weighted / (1.0 * length);
    }
    for (std::size_t n = 0; n < points.size(); ++n) {
      std::complex<double> found;
      for (std::size_t k = 0; k < window.size(); ++k) found += 1.0 * window[k] * sums[n + k];
      found *= 2.0 / (half * length);
      points[n].phasor[c] += dsp::Complex(found * std::polar(1.0, dsp::kTau * carriers[n].p0));
      // It leaves the remainder under a triangle, so that a track close by does not take it too.
      const double amplitude = std::abs(found);
      const auto subtract = [&](std::size_t piece, double from, double to) {
        dsp::Chirp chirp = carriers[piece];
        chirp.p0 += std::arg(found) / dsp::kTau;
        chirp.amplitude = -from;
        chirp.slope = (from - to) / length;
        dsp::add_chirp(samples(piece), chirp);
      };
      if (n > 0) subtract(n - 1, 0, amplitude);
      if (n + 1 < points.size()) subtract(n, amplitude, 0);
    }
  }
}

/// A mono tone has the same values in both channels, for a morph with a stereo one.
Tone tone_of(std::size_t slot, const Track& track, std::size_t frame, const Audio& sound) {
  const TrackPoint& point = track[frame];
  const TrackPoint before = frame > 0 ? track[frame - 1] : TrackPoint{};
  Tone tone{static_cast<std::uint16_t>(slot), point.harmonic, point.hz};
  for (std::size_t c = 0; c < kStereo; ++c) {
    const std::size_t own = std::min(c, sound.channels() - 1);
    tone.amplitude[c] = std::sqrt(dsp::power(point.phasor[own]));
    tone.phase[c] = std::arg(point.phasor[own]) / dsp::kTau;
    if (before.hz == 0) continue;
    const double slip = tone.phase[c] - std::arg(before.phasor[own]) / dsp::kTau -
                        turns_between(before, point, sound.rate());
    tone.slip[c] = slip - dsp::nearest(slip);
  }
  return tone;
}

ToneTable table_of(const std::map<std::size_t, Track>& tracks, const Take& take) {
  const auto power_of = [](const TrackPoint& point) {
    return dsp::power(point.phasor[0]) + dsp::power(point.phasor[1]);
  };
  const double faint = dsp::db_to_power(kFaintToneDb);
  ToneTable table;
  for (std::size_t frame = 0; frame < take.fundamental.size(); ++frame) {
    float strongest = 0;
    for (const auto& [slot, track] : tracks)
      strongest = std::max(strongest, power_of(track[frame]));
    for (const auto& [slot, track] : tracks) {
      if (power_of(track[frame]) > faint * strongest)
        table.tones.push_back(tone_of(slot, track, frame, take.sound));
    }
    table.offsets.push_back(table.tones.size());
  }
  return table;
}

}  // namespace

ToneTable tones_of(const Partials& partials, const Note& note, const Take& take) {
  std::vector<Run> runs;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    if (partials.offsets[p + 1] < partials.offsets[p] + 2) continue;
    if (Run run = run_of(partials.at(p), note, take); run.energy > 0)
      runs.push_back(std::move(run));
  }
  std::ranges::stable_sort(runs, std::greater(), &Run::energy);
  Channelizer channelizer(take);
  for (const Run& run : runs) channelizer.add(run);
  std::map<std::size_t, Track> tracks = std::move(channelizer).finish();

  Audio remainder = remainder_of(take.sound, table_of(tracks, take));
  const double period = remainder.rate() / note.hz / frame_length(remainder.rate());
  const std::vector<float> window =
      dsp::hann(2 * std::lround(std::max<double>(kFitFrames, kFitPeriods * period) / 2));
  const auto sounds = [](const TrackPoint& point) { return point.hz > 0; };
  for (auto& [slot, track] : tracks) {
    dsp::checkpoint();
    for (auto first = std::ranges::find_if(track, sounds); first != track.end();) {
      const auto end = std::find_if_not(first, track.end(), sounds);
      refit({first, end}, first - track.begin(), window, remainder);
      first = std::find_if(end, track.end(), sounds);
    }
  }
  return table_of(tracks, take);
}

Note as_rendered(Note note, const ToneTable& tones, const Take& take) {
  constexpr int kPitchFrames =
      frames_in(20);  // passes a vibrato, and no harmonic's coming or going
  std::vector<double> weights(tones.frames());
  std::vector<double> ratios(tones.frames());
  note.gain.clear();
  for (int frame = 0; frame < tones.frames(); ++frame) {
    double sum = 0;
    for (const Tone& tone : tones.at(frame)) {
      if (tone.slot >= kHarmonicSlots) continue;
      // The higher a harmonic, the more its place depends on the inharmonicity.
      const double weight = tone.power() / tone.harmonic;
      const double expected =
          take.fundamental[frame] * notes::multiple_of(note.stiffness, tone.harmonic);
      weights[frame] += weight;
      ratios[frame] += weight * tone.hz / expected;
      sum += tone.power();
    }
    note.gain.push_back(std::sqrt(sum));
  }
  const double step = 1.0 * frame_length(take.sound.rate()) / take.sound.rate();
  note.time.clear();
  note.fundamental.clear();
  for (int frame = 0; frame < tones.frames(); ++frame) {
    const auto around = [&](const std::vector<double>& values) {
      return std::accumulate(
          values.begin() + std::max(frame - kPitchFrames / 2, 0),
          values.begin() + std::min(frame + kPitchFrames / 2 + 1, tones.frames()), 1e-30);
    };
    note.time.push_back(take.origin + frame * step);
    note.fundamental.push_back(take.fundamental[frame] * around(ratios) / around(weights));
  }
  return note;
}

Audio remainder_of(Audio sound, const ToneTable& tones) {
  Audio rendered(sound.rate(), sound.channels(), sound.length());
  Oscillators oscillators(sound.rate());
  oscillators.reset(sound.channels());
  const std::array unity{1.0F};
  oscillators.aim(tones.at(0), {.gains = unity});
  oscillators.jump();
  for (int frame = 1; frame < tones.frames(); ++frame) {
    oscillators.aim(tones.at(frame), {.gains = unity});
    oscillators.render(rendered, (frame - 1) * frame_length(sound.rate()));
  }
  sound.add(rendered, 0, -1);
  return sound;
}

}  // namespace partita::player
