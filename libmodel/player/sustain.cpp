#include "libmodel/player/sustain.hpp"

#include <cmath>
#include <numeric>

#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/notes/vibrato.hpp"
#include "libmodel/player/noise.hpp"

namespace partita::player {
namespace {

constexpr int kAttackFrames = frames_in(120);  // a bow or a breath has settled by then
constexpr int kBlurFrames = frames_in(30);     // hides the beating of partials, and no vibrato
constexpr int kCycleFrames = frames_in(180);   // of a usual vibrato; slower changes are a trend
constexpr int kSecond = frames_in(1000);
constexpr int kEmptyBandDb = -50;  // under the whole note: such a band follows the whole
constexpr int kHeardDb = -45;      // under the peak; lower, a recording's noise hides its decay

/// Decibels at each frame.
struct Levels {
  std::vector<double> whole;
  std::array<std::vector<double>, kBands> bands;
  double peak = 0;
  int top = 0;  ///< the first frame within a decibel of the peak
};

std::vector<double> blurred(std::span<const double> values, double frames = kBlurFrames) {
  return notes::cycle_means(values, frames, 0, values.size());
}

/// The bands count the noise, which takes over where a faint partial was not tracked. `whole` does
/// not, since a recording's hiss outlasts the note.
Levels levels_of(const Patch& patch) {
  const ToneTable& tones = patch.tones;
  Levels levels;
  levels.whole.resize(tones.frames());
  levels.bands.fill(levels.whole);
  for (int frame = 0; frame < tones.frames(); ++frame) {
    for (const Tone& tone : tones.at(frame)) {
      levels.whole[frame] += tone.power();
      levels.bands[band_of(tone.harmonic)][frame] += tone.power();
    }
    std::vector<double> noise(patch.noise.harmonic.back());
    add_noise_power(patch, frame, noise);
    for (std::size_t h = 0; h < noise.size(); ++h) levels.bands[band_of(h + 1)][frame] += noise[h];
  }
  const auto to_db = [](std::vector<double>& power) {
    power = blurred(power);
    for (double& value : power) value = dsp::power_to_db(std::max(value, 0.0));
  };
  for (std::vector<double>& band : levels.bands) {
    for (std::size_t n = 0; n < band.size(); ++n)
      band[n] += dsp::db_to_power(kEmptyBandDb) * levels.whole[n];
    to_db(band);
  }
  to_db(levels.whole);
  levels.peak = std::ranges::max(levels.whole);
  while (levels.whole[levels.top] < levels.peak - 1) ++levels.top;
  return levels;
}

dsp::Trend line_through(std::span<const double> values, int first, int last) {
  dsp::Trend line;
  for (int frame = first; frame <= last; ++frame) line.add(frame, values[frame], 1);
  return line;
}

/// The last frame up to `end` that meets `holds`, or else `first`.
int last_frame_that(int first, int end, const auto& holds) {
  while (end > first && !holds(end)) --end;
  return end;
}

/// Whether it is well on its way down long before it is gone, as a drum or a pizzicato is. A note
/// that is held and then released takes longer to lose its first 10 dB than its next 20.
bool dies_away(const Levels& levels) {
  const auto lasts = [&](int db) {
    const auto is_above = [&](int frame) { return levels.whole[frame] > levels.peak + db; };
    return last_frame_that(levels.top, std::ssize(levels.whole) - 1, is_above) - levels.top;
  };
  return 2 * lasts(-10) < lasts(-30);
}

/// Whether it falls slowly at a steady pitch, as a string or a tine does. Each of the low octaves
/// counts alike, since the fundamental may beat, or outlast the rest by far.
bool rings_down(const Patch& patch, const Levels& levels, std::span<const double> pitch,
                int heard) {
  constexpr int kLeastFallDb = 3;  // over the note, which is more than a steady bow loses
  constexpr int kLowOctaves = 3;
  constexpr int kLowHz = 220;  // below it, beating strings blur the pitch by as many hertz as here
  constexpr int kSteadyCents = 4;  // RMS, which no singer and no vibrato stays within
  const auto falls = [&](int from, int to) {
    double rise = 0;
    for (const auto& band : std::span(levels.bands).first(kLowOctaves))
      rise += line_through(band, from, to).rise() / kLowOctaves;
    return 2 * rise < -kLeastFallDb;
  };
  // The body of the note counts, since an attack may wobble, and any release falls.
  const int middle = (kLeadIn + heard) / 2;
  const int early = (kLeadIn + middle) / 2, late = (middle + heard) / 2;
  const dsp::Trend line = line_through(blurred(pitch), early, late);
  return falls(kLeadIn, middle) && falls(early, late) &&
         100 * std::sqrt(line.variance()) < kSteadyCents * std::max(kLowHz / patch.hz, 1.0);
}

/// A free vibration is loudest at its start, and falls from then on.
bool is_struck(const Patch& patch, const Levels& levels, std::span<const double> pitch, int heard) {
  return levels.top < std::min(kLeadIn + kCycleFrames, heard) &&
         (dies_away(levels) || rings_down(patch, levels, pitch, heard));
}

struct Frames {
  int first, last;
};

/// For a struck note: the later half of its decay, up to where a damper makes that steeper.
Frames decaying_frames(const Levels& levels, int heard) {
  const int top = std::max(levels.top, kLeadIn);
  const int middle = (top + heard) / 2;
  const double slope = line_through(levels.whole, top, middle).slope();
  const int last = last_frame_that(middle, heard, [&](int frame) {
    const int before = std::max(frame - kCycleFrames, top);
    return levels.whole[frame] > levels.whole[before] + slope * (frame - before) - 1;
  });
  return {(top + last) / 2, last};
}

/// For a note that is kept sounding. Past its usual level, a slow fade still has variety to offer,
/// unless it is the decay that `holds` is to stop.
Frames sustained_frames(const Patch& patch, const Levels& levels, double cycle,
                        std::span<const double> centre, bool holds) {
  constexpr int kSteadyDb = 3, kFadedDb = 6;  // under the usual level
  constexpr int kOffCents = 25;  // further from its centre, it is on the way to another note
  std::vector<dsp::Weighted> weighted;
  for (int frame = kLeadIn; frame <= patch.end; ++frame)
    weighted.push_back({levels.whole[frame], dsp::db_to_amplitude(levels.whole[frame])});
  const double usual = dsp::scatter_of(std::move(weighted)).median;
  const auto is_within = [&](int frame, int db) {
    return levels.whole[frame] >= usual - db && 100 * std::abs(centre[frame]) < kOffCents;
  };
  const int steady =
      last_frame_that(kLeadIn, patch.end, [&](int frame) { return is_within(frame, kSteadyDb); });
  if (steady == kLeadIn) return {kLeadIn, patch.end};
  int first = std::min(kLeadIn + kAttackFrames, (kLeadIn + steady) / 2);
  while (!is_within(first, kSteadyDb)) ++first;
  if (holds) return {first, steady};
  // A release falls faster than that much in a cycle.
  const int last = last_frame_that(steady, patch.end, [&](int frame) {
    const double before = levels.whole[std::max<int>(frame - cycle, first)];
    return is_within(frame, kFadedDb) && levels.whole[frame] > before - kSteadyDb;
  });
  return {first, last};
}

/// The longest run without a burst of noise, such as a damper's or a scrape, which would be
/// recognised each time that it came round.
Frames without_bursts(const NoiseTable& noise, const Levels& levels, Frames frames) {
  constexpr int kMaskedDb = -80;  // in a bin, under the tones
  constexpr int kBurstDb = 5;     // more than noise varies by chance, or with a vibrato
  const std::size_t size = noise.envelope.size() / noise.windows;
  std::vector<double> level(noise.windows);
  const int first = frames.first / kNoiseHop;
  const int last = frames.last / kNoiseHop;
  for (int window = first; window <= last; ++window) {
    // Roots weigh the bins about as loudness does.
    double sum = 0;
    const double masked =
        noise.bins * dsp::db_to_amplitude(levels.whole[window * kNoiseHop] + kMaskedDb);
    for (std::size_t n = 0; n < size; ++n)
      sum += std::sqrt(noise.envelope[window * size + n] + masked);
    level[window] = 4 * dsp::power_to_db(sum);
  }
  const dsp::Trend line = line_through(level, first, last);
  std::pair longest{first, first};
  for (int from = first, window = first; window <= last; ++window) {
    if (level[window] > line.mean_y + line.slope() * (window - line.mean_x) + kBurstDb)
      from = window + 1;
    if (window - from > longest.second - longest.first) longest = {from, window};
  }
  if (longest.first > first) frames.first = longest.first * kNoiseHop;
  if (longest.second < last) frames.last = longest.second * kNoiseHop;
  return frames;
}

/// What is slower than a cycle, from frame `first` to `last`.
std::vector<double> trend_of(std::span<const double> values, double cycle, int first, int last) {
  const dsp::Trend line = line_through(values, first, last);
  std::vector<double> rest;
  for (int frame = first; frame <= last; ++frame)
    rest.push_back(values[frame] - line.slope() * frame);
  std::vector<double> trend = blurred(rest, cycle);
  for (int frame = first; frame <= last; ++frame) trend[frame - first] += line.slope() * frame;
  return trend;
}

/// A vibrato is symmetric about its crests and troughs, so it keeps its speed through a turn there.
/// Without one, any frame will do.
std::vector<int> turns_of(std::span<const double> swing, double cycle, int first) {
  constexpr int kLeastSwingCents = 3;
  const auto reach = static_cast<int>(cycle / 4);
  const auto count = static_cast<int>(swing.size());
  std::vector<int> turns;
  int crests = 0;
  for (int n = reach / 2; n + reach / 2 < count; ++n) {
    const auto [least, most] = std::minmax_element(swing.begin() + std::max(n - reach, 0),
                                                   swing.begin() + std::min(n + reach + 1, count));
    if (&swing[n] != &*(swing[n] < 0 ? least : most) || 100 * std::abs(swing[n]) < kLeastSwingCents)
      continue;
    // A little to either side is as good, and varies the cycles as a player's vary.
    ++crests;
    for (int near = n - reach / 4; near <= n + reach / 4; ++near) turns.push_back(first + near);
  }
  std::ranges::sort(turns);
  turns.erase(std::unique(turns.begin(), turns.end()), turns.end());
  if (crests >= 2 && 2 * (turns.back() - turns.front()) >= count - cycle) return turns;
  turns.resize(count);
  std::iota(turns.begin(), turns.end(), first);
  return turns;
}

Sustain sustain_of(const Patch& patch, const Levels& levels, double cycle, bool holds) {
  const std::vector<double> pitch =
      blurred(std::vector<double>(patch.pitch.begin(), patch.pitch.end()));
  const int heard = last_frame_that(kLeadIn + 1, patch.end, [&](int frame) {
    return levels.whole[frame] > levels.peak + kHeardDb;
  });
  const bool decays = !holds && is_struck(patch, levels, pitch, heard);
  auto [first, last] =
      without_bursts(patch.noise, levels,
                     decays ? decaying_frames(levels, heard)
                            : sustained_frames(patch, levels, cycle, blurred(pitch, cycle), holds));
  // What ends the note has begun a little earlier.
  last = std::max(last - std::min(kBlurFrames, (last - first) / 2), kLeadIn + 1);
  first = std::min(first, last - 1);

  Sustain sustain;
  sustain.first = first;
  sustain.last = last;
  const std::vector<double> drift = trend_of(pitch, cycle, first, last);
  sustain.drift.assign(drift.begin(), drift.end());
  std::vector<double> swing(drift.size());
  std::transform(drift.begin(), drift.end(), &pitch[first], swing.begin(),
                 [](double centre, double value) { return value - centre; });
  sustain.turns = turns_of(swing, cycle, first);

  sustain.level.resize(drift.size());
  const double whole_fall =
      line_through(levels.whole, std::min((levels.top + first) / 2, first), last).slope();
  // A note that has faded by its first turn stays soft, since swelling back would leave a dip.
  constexpr int kMostSwellDb = 2;
  const int turned = sustain.turns.back() - first;
  const double swell = line_through(levels.whole, first, last).mean_y -
                       trend_of(levels.whole, cycle, first, last)[turned];
  const double softer = std::max(swell - kMostSwellDb, 0.0);
  for (std::size_t band = 0; band < kBands; ++band) {
    const std::vector<double> trend = trend_of(levels.bands[band], cycle, first, last);
    for (std::size_t n = 0; n < trend.size(); ++n)
      sustain.level[n][band] = dsp::db_to_amplitude(trend[n]);
    const dsp::Trend line = line_through(levels.bands[band], first, last);
    sustain.typical[band] = dsp::db_to_amplitude(decays ? trend[turned] : line.mean_y - softer);
    sustain.decay[band] =
        decays ? dsp::db_to_amplitude(std::min({line.slope(), whole_fall, 0.0})) : 1;
  }
  return sustain;
}

/// Appends the fall of a damped string, whose high partials go first, until all is silent.
std::vector<Bands> damped_to_silence(std::vector<Bands> gains) {
  constexpr int kDampingDb = 200;  // a second, at the fundamental
  constexpr int kMoreEachOctaveDb = 40;
  while (std::ranges::max(gains.back()) > dsp::db_to_amplitude(kSilentDb)) {
    Bands next = gains.back();
    for (std::size_t band = 0; band < kBands; ++band)
      next[band] *= dsp::db_to_amplitude(-1.0 * (kDampingDb + band * kMoreEachOctaveDb) / kSecond);
    gains.push_back(next);
  }
  return gains;
}

/// Each band falls as it does in the recording, for as far as that shows it.
Release release_of(const Patch& patch, const Levels& levels) {
  constexpr int kSlowestDb = 40;    // a second: slower, a note rings on and has not been released
  constexpr int kFastestDb = 1000;  // faster, the recording was cut
  Release release;
  // A note's end is found some way into its release, which begins with the first decibel of fall.
  const int before = std::max(patch.end - kAttackFrames, kLeadIn);
  const int first = last_frame_that(
      before, patch.end, [&](int frame) { return levels.whole[frame] > levels.whole[before] - 1; });
  Bands whole;
  whole.fill(1);
  release.gains = {whole};
  std::array<double, kBands> fall{};
  for (int frame = first + 1;
       frame < patch.tones.frames() && levels.whole[frame] > levels.peak + kHeardDb &&
       std::ranges::max(release.gains.back()) > dsp::db_to_amplitude(kSilentDb);
       ++frame) {
    Bands& gains = release.gains.emplace_back();
    for (std::size_t band = 0; band < kBands; ++band) {
      fall[band] = std::clamp(levels.bands[band][frame] - levels.bands[band][first],
                              fall[band] - 1.0 * kFastestDb / kSecond,
                              fall[band] - 1.0 * kSlowestDb / kSecond);
      gains[band] = dsp::db_to_amplitude(std::max<double>(fall[band], 2 * kSilentDb));
    }
  }
  release.gains = damped_to_silence(std::move(release.gains));
  release.damping = damped_to_silence({whole});
  return release;
}

}  // namespace

void find_sustain_and_release(Patch& patch, const Note& note, bool holds) {
  const Levels levels = levels_of(patch);
  const double cycle = note.vibrato_hz >= 1 && note.vibrato_hz < kSecond / 4.0
                           ? patch.rate / note.vibrato_hz / frame_length(patch.rate)
                           : kCycleFrames;
  patch.peak = dsp::db_to_amplitude(levels.peak);
  patch.sustain = sustain_of(patch, levels, cycle, holds);
  patch.release = release_of(patch, levels);
}

}  // namespace partita::player
