#include "libmodel/edit/bend.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/notes/harmonic_series.hpp"
#include "libmodel/notes/part_shares.hpp"
#include "libmodel/notes/vibrato.hpp"

namespace partita::edit {
namespace {

using dsp::kTau;
using notes::kStep;

constexpr double kMargin = 0.1;  // s beyond a note's reach, for what it takes of a slur
constexpr double kMostTremoloDb = 12;

}  // namespace

Bend::Bend(const Note& note, Correction correction, const Timing& timing, double step)
    : note_(note),
      correction_(std::move(correction)),
      timing_(timing),
      changes_(correction_.changes() || timing.moves()),
      step_(step),
      first_(std::floor((notes::reach_of(note).start - kMargin) / step)),
      steadying_(steady_vibrato(note, timing)) {
  for (double at = time(0); at < notes::reach_of(note).end + kMargin; at = time(added_.size()))
    added_.push_back(fundamental_at(note, at) * (ratio_asked(at) - 1));
  integrate(note.start, 0);
}

double Bend::ratio_asked(double at) const {
  const notes::Contour& contour = correction_.contour;
  return std::exp2((contour.read(correction_.offset, at) +
                    correction_.swing_added * contour.read(correction_.swing, at) +
                    (1 + correction_.swing_added) * steadying_(at)) /
                   12);
}

double Bend::read(std::span<const double> values, double at) const {
  return dsp::linear_at(values, at / step_ - first_);
}

void Bend::set_added(double from, double to, const std::function<double(double)>& hz) {
  std::vector<double> added = added_;
  for (std::size_t n = 0; n < added.size(); ++n) {
    if (time(n) >= from && time(n) <= to) added[n] = hz(time(n));
  }
  added_ = std::move(added);
}

double Bend::cycles(double at) const {
  const std::size_t n = std::clamp<double>(at / step_ - first_, 0, added_.size() - 1);
  const double since = at - time(n);
  const double lasts = timing_.to_target(at) - timing_.to_target(time(n));
  const double fundamental =
      timing_.moves() ? (fundamental_at(note_, time(n)) + fundamental_at(note_, at)) / 2 : 0;
  return cycles_[n] + lasts * (added_[n] + added(at)) / 2 + (lasts - since) * fundamental;
}

void Bend::integrate(double at, double value) {
  cycles_.assign(added_.size(), 0);
  // Just short of each point, so that the sum runs over the piece before it.
  for (std::size_t n = 1; n < cycles_.size(); ++n) cycles_[n] = cycles(time(n) - 1e-6 * step_);
  const double error = value - cycles(at);
  for (double& sum : cycles_) sum += error;
}

bool Bend::rests(double from, double to) const {
  if (changes_) return false;
  for (std::size_t n = std::clamp<double>(from / step_ - first_, 0, added_.size() - 1);; ++n) {
    if (added_[n] != 0 || std::abs(std::remainder(cycles_[n], 1)) > 1e-4) return false;
    if (time(n) >= to || n + 1 == added_.size()) return true;
  }
}

void Bend::measure_formants(const Partials& partials, std::size_t channels) {
  constexpr std::int32_t kMostHarmonics = 400;
  constexpr std::ptrdiff_t kReach = 3;  // points to each side, to even out an echo's beats
  const notes::Contour& contour = correction_.contour;
  const auto ratio_at = [&](std::size_t n) {
    return std::exp2((correction_.offset[n] - correction_.formants) / 12);
  };
  if (std::ranges::all_of(correction_.offset,
                          [&](double by) { return by == correction_.formants; }))
    return;
  const auto count = static_cast<std::ptrdiff_t>(contour.size());
  std::vector<std::vector<double>> powers(count);
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const Partial partial = partials.at(p);
    const std::int32_t harmonic = notes::harmonic_of(partial, note_);
    if (harmonic < 1 || harmonic > kMostHarmonics) continue;
    for (std::ptrdiff_t n = contour.point(partial.time.front());
         n < count && contour.time(n) <= partial.time.back(); ++n) {
      const double power =
          tone_at(partials, p, std::max(contour.time(n), partial.time.front())).power;
      for (auto m = std::max<std::ptrdiff_t>(n - kReach, 0); m < std::min(n + kReach + 1, count);
           ++m) {
        powers[m].resize(std::max<std::size_t>(powers[m].size(), harmonic));
        powers[m][harmonic - 1] += power * (kReach + 1 - std::abs(m - n));
      }
    }
  }
  // The note's weights stand in where its partials hold little, as in a stream or a rough voice.
  for (std::ptrdiff_t n = 0; n < count; ++n) {
    std::vector<double>& own = powers[n];
    const double held =
        std::accumulate(own.begin(), own.end(), 0.0) / dsp::square(kReach + 1) / channels;
    const double missing = std::max(contour.power[n] / 2 - held, 1e-3 * held + 1e-30);
    own.resize(std::max(own.size(), note_.weight.size()));
    for (std::size_t h = 0; h < note_.weight.size(); ++h)
      own[h] += missing * dsp::square((kReach + 1) * note_.weight[h]);
    gains_.push_back(notes::envelope_gains(own, ratio_at(n)));
  }
}

double Bend::formant_gain(double at, double hz) const {
  if (gains_.empty()) return 1;
  const double place =
      std::clamp<double>((at - correction_.contour.time(0)) / kStep, 0, gains_.size() - 1);
  const auto point = static_cast<std::size_t>(place);
  const std::int32_t harmonic = notes::harmonic_near(note_, at, hz);
  const auto gain = [&](std::size_t n) -> double {
    const std::vector<float>& gains = gains_[std::min(n, gains_.size() - 1)];
    return gains.empty() ? 1 : gains[std::clamp<std::size_t>(harmonic, 1, gains.size()) - 1];
  };
  // Toward its ends and beyond, the note shares in consonants, which a gain that fills a valley of
  // its own envelope would raise far too much. So there it is at most 3 dB.
  const double inside = std::min(at - note_.start, note_.end - at);
  return std::min(std::lerp(gain(point), gain(point + 1), place - static_cast<double>(point)),
                  dsp::db_to_amplitude(3 + 3 * std::clamp(inside / kStep, 0.0, 20.0)));
}

double Bend::noise_gain(double at, double hz) const {
  constexpr double kMostNoiseGain = 2;
  return std::min(formant_gain(at, hz), kMostNoiseGain);
}

double Bend::multiple(std::int32_t harmonic, double at, double hz) const {
  return harmonic > 0 ? notes::multiple_of(note_.stiffness, harmonic)
                      : hz / fundamental_at(note_, at);
}

double Bend::new_hz(double at, double hz, double times) const {
  // What beats against its harmonic does so more slowly in a longer note.
  const double harmonic = times * fundamental_at(note_, at);
  return harmonic + (hz - harmonic) / timing_.ratio_at(at) + times * added(at) + correction_.hz;
}

double Bend::phase_offset(double at, double times) const {
  return kTau * (times * cycles(at) + correction_.hz * (timing_.to_target(at) - timing_.new_start));
}

Bend::Wavering Bend::wavering_of(const Partial& partial, double times) const {
  constexpr double kSlowPoints = 20;  // about a cycle; slower changes are the note's own
  const notes::Contour& contour = correction_.contour;
  const std::size_t first = contour.point(std::max(partial.time.front(), note_.start));
  const std::size_t last = contour.point(std::min(partial.time.back(), note_.end));
  Wavering wavering{0, std::vector<double>(contour.size())};
  if (correction_.swing_added == 0 || last < first + kSlowPoints) return wavering;
  Knots path;
  for (std::size_t n = first; n < last; ++n)
    append_knot_at(path, partial, std::max(contour.time(n), partial.time.front()));
  const double floor = energy(path) / (kStep * path.size()) * dsp::db_to_power(-2 * kMostTremoloDb);
  std::vector<double> levels;
  std::vector<double> leads{0};
  for (std::size_t k = 0; k < path.size(); ++k) {
    levels.push_back(dsp::power_to_db(knot_power(path, k) + floor));
    if (k == 0) continue;
    const double hz =
        (notes::hz_of(contour.key[first + k - 1]) + notes::hz_of(contour.key[first + k])) / 2;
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
  double together = 0;
  double spread = 1e-30;
  for (std::size_t n = 0; n < levels.size(); ++n) {
    const double weight = dsp::db_to_amplitude(slow_levels[n]) * (swing[n] - slow_swing[n]);
    spread += weight * (swing[n] - slow_swing[n]);
    together += weight * (levels[n] - slow_levels[n]);
    // It fades at both ends, where the partial must still meet the notes beside it.
    const double inside = std::min(2 * std::min(n, levels.size() - 1 - n) / kSlowPoints, 1.0);
    wavering.leads[first + n] = swing[n] != 0 ? inside * (leads[n] - slow_leads[n]) : 0;
  }
  wavering.db_for_semitone = together / spread;
  return wavering;
}

void Bend::apply(Partial& partial, double nyquist) const {
  const notes::Contour& contour = correction_.contour;
  // A knot wherever the phase would otherwise stray from a straight line by a twentieth of a
  // radian.
  const std::int32_t harmonic = notes::harmonic_of(partial, note_);
  const double times = multiple(harmonic, partial.time.front(), partial.frequency.front());
  constexpr double kMostStray = 0.05;
  std::vector<double> corners;
  double last = partial.time.front();
  for (std::size_t n = 0; n + 1 < added_.size() && time(n) < partial.time.back(); ++n) {
    if (time(n) <= last) continue;
    const double span = timing_.to_target(time(n + 1)) - timing_.to_target(last);
    const double stray = kTau * times * std::abs(added_[n + 1] - added(last)) * span / 8;
    const bool shapes = (!gains_.empty() || correction_.swing_added != 0) && span > 3 * kStep;
    if (stray > kMostStray || shapes || timing_.ratio_at(time(n + 1)) != timing_.ratio_at(last) ||
        (timing_.ratio_at(last) != 1 && span > 2 * kStep))
      corners.push_back(last = time(n));
  }
  if (!corners.empty()) static_cast<Knots&>(partial) = with_knots_at(partial, corners);
  const Wavering wavering = wavering_of(partial, times);
  // To add to a harmonic's own wavering would only make it rough, so these only ever calm it.
  const double calm = std::min(correction_.swing_added, 0.0);
  const auto calming = [&](double at) { return calm * contour.read(wavering.leads, at); };
  const std::size_t channels = partial.channels();
  partial.rotation.resize(partial.size());
  for (std::size_t k = 0; k < partial.size(); ++k) {
    const double at = partial.time[k];
    if (rests(at, at)) continue;
    const double hz = new_hz(at, partial.frequency[k], times) +
                      (calming(at + kStep) - calming(at - kStep)) / (2 * kStep);
    const double tremolo =
        std::clamp(wavering.db_for_semitone * calm * contour.read(correction_.swing, at),
                   -kMostTremoloDb, kMostTremoloDb);
    const double gain =
        hz > 0 && hz < nyquist
            ? formant_gain(at, times * fundamental_at(note_, at)) * dsp::db_to_amplitude(tremolo)
            : 0;
    const double offset = phase_offset(at, times) + kTau * calming(at);
    partial.time[k] = std::max(timing_.to_target(at),
                               k > 0 ? std::nextafter(partial.time[k - 1], HUGE_VAL) : -HUGE_VAL);
    partial.frequency[k] = std::clamp(hz, 0.0, nyquist);
    partial.rotation[k] = dsp::wrap(partial.rotation[k] + offset);
    for (std::size_t c = k * channels; c < (k + 1) * channels; ++c) {
      partial.amplitude[c] *= gain;
      partial.phase[c] = dsp::wrap(partial.phase[c] + offset);
    }
  }
  if (timing_.new_start != timing_.start) partial.onset = kNone;
}

void Bend::apply(const Rows& rows, std::size_t atom, Role role, Atoms& to) const {
  constexpr double kMostBowing = 0.3;  // rad off a straight line, which one atom can still follow
  constexpr int kPieces = 8;           // hops to its length; they follow its window to 2 %
  const Atoms& atoms = rows.atoms;
  const double centre = atoms.time[atom];
  const double length = atoms.duration[atom];
  if (rests(centre - length / 2, centre + length / 2)) return to.append(atoms, atom, atom + 1);
  const double hz = atoms.frequency[atom];
  const double times = multiple(notes::harmonic_near(note_, centre, hz), centre, hz);
  const double bowing =
      cycles(centre - length / 4) + cycles(centre + length / 4) - 2 * cycles(centre);
  const int hops = dsp::kPi * times * std::abs(bowing) > kMostBowing ? kPieces : 2;
  for (int n = 1; n < hops; ++n) {
    const double age = length * (static_cast<double>(n) / hops - 0.5);
    const double at = centre + age;
    const double moved_hz = new_hz(at, hz, times);
    if (moved_hz < 0 || moved_hz >= rows.rate / 2.0) continue;
    // An atom within one period is part of a pulse, and moves with that.
    const double fundamental = std::max(fundamental_at(note_, at) + added(at), 1.0);
    const bool is_pulse = role != Role::kAttack && length * fundamental < 4;
    const double lead = is_pulse ? std::remainder(cycles(at), 1) / fundamental : 0;
    to.append(atoms, atom, atom + 1);
    to.time.back() = timing_.to_target(at) - lead;
    to.duration.back() = 2 * length / hops * timing_.ratio_at(at);
    to.frequency.back() = moved_hz;
    const double gain = dsp::square(std::cos(dsp::kPi * age / length)) *
                        (role == Role::kFittingError ? formant_gain(at, hz) : noise_gain(at, hz));
    const double offset = kTau * (hz * age - moved_hz * lead) + phase_offset(at, times);
    for (std::size_t c = to.phase.size() - rows.channels; c < to.phase.size(); ++c) {
      to.amplitude[c] *= gain;
      to.phase[c] = dsp::wrap(to.phase[c] + offset);
    }
  }
}

void Bend::apply(Transient& transient, double nyquist) const {
  const double at = transient.time;
  if (rests(at, at)) return;
  const std::size_t channels =
      transient.phase.size() / std::max<std::size_t>(transient.frequency.size(), 1);
  for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
    float& hz = transient.frequency[s];
    const double times = multiple(notes::harmonic_near(note_, at, hz), at, hz);
    hz = std::clamp(new_hz(at, hz, times), 0.0, nyquist);
    for (float& phase : std::span(transient.phase).subspan(s * channels, channels))
      phase = dsp::wrap(phase + phase_offset(at, times));
  }
  transient.time = timing_.to_target(at);
}

// To read a fraction of a period ahead gives every harmonic its multiple of that fraction. Whole
// periods are dropped, with a cross-fade, so the sound keeps its time.
void Bend::apply(const dsp::Chunk& sound, dsp::Chunk& to) const {
  constexpr double kReach = dsp::Interpolator::kReach;
  const dsp::Interpolator interpolator;
  const int rate = sound.audio.rate();
  const auto target = [&](dsp::Sample sample) {
    return std::clamp(dsp::to_samples(timing_.to_target(static_cast<double>(sample) / rate), rate),
                      to.first, to.end());
  };
  for (dsp::Sample n = target(sound.first), end = target(sound.end()); n < end; ++n) {
    const double at = timing_.to_source(static_cast<double>(n) / rate);
    const double period = rate / fundamental_at(note_, at);
    const double gained = cycles(at);
    const double ahead = gained - std::floor(gained);
    // The cross-fade takes the middle half of each period.
    const double behind = dsp::square(std::sin(dsp::kPi * std::clamp(ahead - 0.25, 0.0, 0.5)));
    for (const auto& [periods, weight] : {std::pair{ahead, 1 - behind}, {ahead - 1, behind}}) {
      const double position = at * rate - static_cast<double>(sound.first) + periods * period;
      if (weight == 0 || position < kReach || position + kReach + 1 >= sound.audio.length())
        continue;
      for (std::size_t c = 0; c < sound.audio.channels(); ++c)
        to.audio[c][n - to.first] += weight * interpolator.at(sound.audio[c], position);
    }
  }
}

Voice Bend::bent(const Voice& voice, double from, double to) const {
  Voice result{{}, {}, voice.confidence, voice.stiffness};
  const auto add = [&](double at) {
    if (!result.time.empty() && timing_.to_target(at) <= result.time.back()) return;
    // A voice may lie an octave off its note.
    const double ratio = 1 + added(at) / fundamental_at(note_, at);
    result.time.push_back(timing_.to_target(at));
    result.fundamental.push_back(std::max(fundamental_at(voice, at) * ratio, 0.0));
  };
  for (double at = from; at < to; at += step_) add(at);
  add(to);
  return result;
}

// The glides at its slurs are left out, so that the opposite edit asks for exactly the opposite.
Note Bend::bent_note() const {
  Note note = note_;
  if (!changes_) return note;
  const bool keeps_shape = std::ranges::all_of(
      correction_.offset, [&](double offset) { return offset == correction_.centre; });
  const bool needs_points = !keeps_shape || correction_.swing_added != 0 ||
                            timing_.ratio_at((note.start + note.end) / 2) != 1;
  if (needs_points) {
    std::vector<double> times(added_.size());
    for (std::size_t n = 0; n < times.size(); ++n) times[n] = time(n);
    add_points(note, times);
  }
  for (std::size_t n = 0; n < note.time.size(); ++n) {
    double& at = note.time[n];
    note.fundamental[n] = std::max(note.fundamental[n] * ratio_asked(at) + correction_.hz, 1.0);
    at = std::max(timing_.to_target(at),
                  n > 0 ? std::nextafter(note.time[n - 1], HUGE_VAL) : -HUGE_VAL);
  }
  if (needs_points) thin_points(note);
  note.start = timing_.new_start;
  note.end = timing_.new_end;
  if (!gains_.empty()) {
    notes::apply_gain(note, [&](double target, int harmonic) {
      const double at = timing_.to_source(target);
      return formant_gain(
          at, notes::multiple_of(note_.stiffness, harmonic) * fundamental_at(note_, at));
    });
  }
  note.hz = keeps_shape
                ? std::max(note_.hz * std::exp2(correction_.centre / 12) + correction_.hz, 1.0)
                : notes::centre_hz(note);
  notes::describe(note);
  return note;
}

}  // namespace partita::edit
