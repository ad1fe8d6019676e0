#include "libmodel/edit/bend.hpp"

#include <algorithm>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/notes/vibrato.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::edit {
namespace {

using dsp::kTau;
using notes::kStep;

constexpr std::int32_t kMostHarmonics = 400;  // of which the envelope is read
constexpr std::ptrdiff_t kEnvelopeReach = 3;  // points to each side, to even out an echo's beats
constexpr double kMostGainDb = 24;            // more would raise what is mostly noise
constexpr double kMostTremoloDb = 12;
constexpr double kSteadyPiece = 0.05;  // s between knots, under a correction that does not move
constexpr double kMostBowing = 0.3;    // rad off a straight line, which one atom can still follow
constexpr int kAtomPieces = 8;         // hops to its length; they follow its window to 2 %

/// The log of the power at a place in the series, from the harmonics on both sides that sound.
double envelope_at(std::span<const std::pair<double, double>> levels, double place) {
  const auto above = std::ranges::upper_bound(levels, place, {}, &std::pair<double, double>::first);
  if (above == levels.begin()) return above->second;
  const auto& [below, level] = above[-1];
  if (above == levels.end()) return level;
  return std::lerp(level, above->second, (place - below) / (above->first - below));
}

/// For each harmonic, the gain that puts it on the envelope when it moves by `ratio`. The note
/// keeps its level.
std::vector<float> envelope_gains(std::span<const double> powers, double ratio) {
  std::vector<std::pair<double, double>> levels;
  for (std::size_t h = 0; h < powers.size(); ++h) {
    if (powers[h] > 0) levels.emplace_back(h + 1, dsp::power_to_db(powers[h]));
  }
  if (levels.empty() || ratio == 1) return {};
  std::vector<float> gains;
  double before = 0;
  double after = 0;
  for (std::size_t h = 0; h < powers.size(); ++h) {
    const double db = envelope_at(levels, (h + 1) * ratio) - envelope_at(levels, h + 1);
    gains.push_back(dsp::db_to_amplitude(std::clamp(db, -2 * kMostGainDb, kMostGainDb)));
    before += powers[h];
    after += powers[h] * dsp::square<double>(gains.back());
  }
  for (float& gain : gains) gain *= std::sqrt(before / after);
  return gains;
}

}  // namespace

Bend::Bend(const Model& model, std::int32_t voice, const notes::Course& course,
           const notes::Tones& tones, Correction correction)
    : voice_(model.voices[voice]),
      course_(course),
      nyquist_(model.rate / 2.0),
      channels_(model.channels),
      correction_(std::move(correction)) {
  for (std::size_t n = 0; n < course.size(); ++n) {
    const double semitones = correction_.offset[n] + correction_.swing_added * correction_.swing[n];
    added_hz_.push_back(notes::hz_of(course.key[n]) * (std::exp2(semitones / 12) - 1));
    turns_.push_back(n == 0 ? 0 : turns_.back() + kStep * (added_hz_[n - 1] + added_hz_[n]) / 2);
  }
  if (std::ranges::any_of(correction_.offset, [](double offset) { return offset != 0; }))
    measure_formants(voice, tones);
}

void Bend::measure_formants(std::int32_t voice, const notes::Tones& tones) {
  const auto count = static_cast<std::ptrdiff_t>(course_.size());
  std::vector<std::vector<double>> powers(count);
  for (std::ptrdiff_t n = 0; n < count; ++n) {
    for (const notes::Sounding& tone : tones.of(voice, course_.time(n))) {
      if (tone.harmonic < 1 || tone.harmonic > kMostHarmonics) continue;
      for (auto m = std::max(n - kEnvelopeReach, 0L); m < std::min(n + kEnvelopeReach + 1, count);
           ++m) {
        powers[m].resize(std::max<std::size_t>(powers[m].size(), tone.harmonic));
        powers[m][tone.harmonic - 1] += tone.power * (kEnvelopeReach + 1 - std::abs(m - n));
      }
    }
  }
  for (std::ptrdiff_t n = 0; n < count; ++n)
    gains_.push_back(envelope_gains(powers[n], std::exp2(correction_.offset[n] / 12)));
}

double Bend::formant_gain(double time, double hz) const {
  if (gains_.empty()) return 1;
  const double place = std::clamp<double>((time - course_.time(0)) / kStep, 0, course_.size() - 1);
  const auto point = static_cast<std::size_t>(place);
  const double ratio = hz / notes::hz_of(course_.key[point]);
  const double squared = dsp::square(ratio) * (1 + voice_.stiffness);
  // The inverse of `multiple_of`.
  const double harmonic =
      std::sqrt(2 * squared / (1 + std::sqrt(1 + 4 * voice_.stiffness * squared)));
  const auto gain = [&](std::size_t n) -> double {
    const std::vector<float>& gains = gains_[std::min(n, gains_.size() - 1)];
    return gains.empty() ? 1 : gains[std::clamp<double>(std::round(harmonic), 1, gains.size()) - 1];
  };
  return std::lerp(gain(point), gain(point + 1), place - static_cast<double>(point));
}

double Bend::read(std::span<const double> values, double time) const {
  const double place = std::clamp<double>((time - course_.time(0)) / kStep, 0, values.size() - 1);
  const auto n = static_cast<std::size_t>(place);
  return std::lerp(values[n], values[std::min(n + 1, values.size() - 1)],
                   place - static_cast<double>(n));
}

double Bend::turns(double time) const {
  const std::size_t n = std::clamp<double>((time - course_.time(0)) / kStep, 0, course_.size() - 1);
  return turns_[n] + (time - course_.time(n)) * (added_hz_[n] + read(added_hz_, time)) / 2;
}

void Bend::take_over_from(const Bend& other, double time) {
  const double lag = other.turns(time) - turns(time);
  for (double& value : turns_) value += lag - std::round(lag);
}

double Bend::multiple(std::int32_t harmonic, double time, double hz) const {
  const double place = hz / notes::hz_of(read(course_.key, time));
  const double own = notes::multiple_of(voice_, harmonic);
  return harmonic > 0 && std::abs(place - own) < 1 ? own : std::round(place);
}

Bend::Wavering Bend::wavering_of(const Partial& partial, double times) const {
  constexpr double kSlowPoints = 20;  // about a cycle; slower changes are the note's own
  const std::size_t first = course_.point(partial.time.front());
  const std::size_t last = course_.point(partial.time.back());
  if (correction_.swing_added == 0 || last < first + kSlowPoints) return {};
  Knots path;
  for (std::size_t n = first; n < last; ++n) append_knot_at(path, partial, course_.time(n));
  const double floor = energy(path) / (kStep * path.size()) * dsp::db_to_power(-2 * kMostTremoloDb);
  std::vector<double> levels;
  std::vector<double> leads{0};  // over its place in the series, in turns
  for (std::size_t k = 0; k < path.size(); ++k) {
    levels.push_back(dsp::power_to_db(knot_power(path, k) + floor));
    if (k == 0) continue;
    const double hz =
        (notes::hz_of(course_.key[first + k - 1]) + notes::hz_of(course_.key[first + k])) / 2;
    leads.push_back(leads.back() + phase_advance(path, k - 1) / kTau -
                    times * hz * (path.time[k] - path.time[k - 1]));
  }
  const auto slow = [](std::span<const double> values) {
    return notes::cycle_means(values, kSlowPoints, 0, values.size());
  };
  const auto swing = std::span(correction_.swing).subspan(first, last - first);
  const std::vector<double> slow_swing = slow(swing);
  const std::vector<double> slow_levels = slow(levels);
  const std::vector<double> slow_leads = slow(slow(leads));
  // A voice may go on to a note that is left as it is.
  std::vector<double> swings(swing.size());
  std::ranges::transform(swing, swings.begin(), [](double value) { return value != 0; });
  swings = slow(swings);
  double together = 0;
  double spread = 1e-30;
  for (std::size_t n = 0; n < levels.size(); ++n) {
    const double weight = dsp::db_to_amplitude(slow_levels[n]) * (swing[n] - slow_swing[n]);
    spread += weight * (swing[n] - slow_swing[n]);
    together += weight * (levels[n] - slow_levels[n]);
    leads[n] = (leads[n] - slow_leads[n]) * swings[n];
  }
  return {together / spread, first, std::move(leads)};
}

void Bend::apply(Partial& partial, std::int32_t harmonic) const {
  const auto [low, high] = std::ranges::minmax(correction_.offset);
  const bool moves = correction_.swing_added != 0 || low != high;
  static_cast<Knots&>(partial) = with_pieces_under(partial, moves ? kStep : kSteadyPiece);
  std::size_t loudest = 0;
  for (std::size_t k = 0; k < partial.size(); ++k) {
    if (knot_power(partial, k) > knot_power(partial, loudest)) loudest = k;
  }
  const double times = multiple(harmonic, partial.time[loudest], partial.frequency[loudest]);
  const Wavering wavering = wavering_of(partial, times);
  // To add to a harmonic's own wavering would only make it rough.
  const auto calming = [&](double time) {
    return std::min(correction_.swing_added, 0.0) *
           read(wavering.leads, time - kStep * wavering.first);
  };
  partial.rotation.resize(partial.size());
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double time = partial.time[k];
    const double hz = partial.frequency[k] + times * read(added_hz_, time) +
                      (calming(time + kStep) - calming(time - kStep)) / (2 * kStep);
    const double tremolo = std::clamp(
        wavering.db_for_semitone * correction_.swing_added * read(correction_.swing, time),
        -kMostTremoloDb, kMostTremoloDb);
    const double gain = formant_gain(time, times * notes::hz_of(read(course_.key, time))) *
                        dsp::db_to_amplitude(tremolo);
    const double rotation = kTau * (times * turns(time) + calming(time));
    partial.frequency[k] = std::clamp(hz, 0.0, nyquist_);
    partial.rotation[k] = dsp::wrap(partial.rotation[k] + rotation);
    for (std::size_t at = k * channels_; at < (k + 1) * channels_; ++at) {
      partial.amplitude[at] *= hz < nyquist_ ? gain : 0;
      partial.phase[at] = dsp::wrap(partial.phase[at] + rotation);
    }
  }
}

void Bend::apply(const Atoms& atoms, std::size_t index, std::int32_t harmonic, bool is_attack,
                 Atoms& to) const {
  const double centre = atoms.time[index];
  const double length = atoms.duration[index];
  const double hz = atoms.frequency[index];
  const double times = multiple(harmonic, centre, hz);
  const double bowing = turns(centre - length / 4) + turns(centre + length / 4) - 2 * turns(centre);
  const int hops = dsp::kPi * times * std::abs(bowing) > kMostBowing ? kAtomPieces : 2;
  for (int n = 1; n < hops; ++n) {
    const double age = length * (static_cast<double>(n) / hops - 0.5);
    const double turned = turns(centre + age);
    const double added = read(added_hz_, centre + age);
    if (hz + times * added >= nyquist_) continue;
    // An atom within one period is part of a pulse, and moves with that.
    const double lead =
        is_attack || times == 0
            ? 0
            : (turned - std::round(turned)) / (notes::hz_of(read(course_.key, centre)) + added);
    const double moved = std::abs(lead) < kSteadyPiece ? age - lead : age;
    to.append(atoms, index, index + 1);
    to.time.back() = centre + moved;
    to.duration.back() = 2 * length / hops;
    to.frequency.back() = std::max(hz + times * added, 0.0);
    const double gain =
        dsp::square(std::cos(dsp::kPi * age / length)) * formant_gain(centre + age, hz);
    for (std::size_t at = to.phase.size() - channels_; at < to.phase.size(); ++at) {
      to.amplitude[at] *= gain;
      to.phase[at] = dsp::wrap(to.phase[at] + kTau * (hz * moved + times * turns(centre + moved)));
    }
  }
}

void Bend::apply(Transient& transient, std::size_t sinusoid, std::int32_t harmonic) const {
  const double hz = transient.frequency[sinusoid];
  const double times = multiple(harmonic, transient.time, hz);
  transient.frequency[sinusoid] =
      std::clamp(hz + times * read(added_hz_, transient.time), 0.0, nyquist_);
  for (std::size_t at = sinusoid * channels_; at < (sinusoid + 1) * channels_; ++at)
    transient.phase[at] = dsp::wrap(transient.phase[at] + kTau * times * turns(transient.time));
}

// To read a fraction of a period ahead turns every harmonic by its multiple of that fraction. Whole
// periods are dropped, with a cross-fade, so the sound keeps its time.
Audio Bend::bent(const Audio& audio, std::int64_t first) const {
  constexpr double kFadeFrom = 0.25, kFadeTo = 0.75;  // of a period
  constexpr double kReach = dsp::Interpolator::kReach;
  const dsp::Interpolator interpolator;
  Audio result(audio.rate(), audio.channels(), audio.length());
  for (std::size_t n = 0; n < audio.length(); ++n) {
    const double time = static_cast<double>(first + static_cast<std::int64_t>(n)) / audio.rate();
    const double period = audio.rate() / notes::hz_of(read(course_.key, time));
    const double turned = turns(time);
    const double ahead = turned - std::floor(turned);
    const double behind = vocoder::smooth_step(vocoder::ramp(ahead, kFadeFrom, kFadeTo));
    for (const auto& [periods, weight] : {std::pair{ahead, 1 - behind}, {ahead - 1, behind}}) {
      const double position = static_cast<double>(n) + periods * period;
      if (weight == 0 || position < kReach || position + kReach + 1 >= audio.length()) continue;
      for (std::size_t c = 0; c < audio.channels(); ++c)
        result[c][n] += weight * interpolator.at(audio[c], position);
    }
  }
  return result;
}

Voice Bend::bent_voice() const {
  Voice voice{{}, {}, voice_.confidence, voice_.stiffness};
  const auto add = [&](double time) {
    if (!voice.time.empty() && time <= voice.time.back()) return;
    voice.time.push_back(time);
    voice.fundamental.push_back(
        std::max(fundamental_at(voice_, time) + read(added_hz_, time), 0.0));
  };
  add(voice_.time.front());
  for (std::size_t n = 0; n < course_.size(); ++n) add(course_.time(n));
  add(voice_.time.back());
  return voice;
}

}  // namespace partita::edit
