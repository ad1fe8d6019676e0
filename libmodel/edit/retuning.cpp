#include "libmodel/edit/retuning.hpp"

#include <algorithm>

#include <partita/limits.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/notes/vibrato.hpp"

namespace partita::edit {
namespace {

using notes::kStep;

constexpr double kLeastRegularity = 0.3;  // a swing with less is a glide, or an error in the pitch
constexpr double kGlideSeconds = 0.06;    // in which a note is reached or left

/// The key of the melody's note that overlaps `note` longest. Of a chord, that is the nearest.
std::optional<double> key_in(std::span<const Note> melody, const Note& note) {
  std::optional<double> key;
  double best = 0;
  for (const Note& other : melody) {
    const double overlap = std::min(other.end, note.end) - std::max(other.start, note.start);
    const double apart = std::abs(key_of(other.hz) - key_of(note.hz));
    if (const double claim = overlap / (1 + apart / 24); claim > best) {
      best = claim;
      key = key_of(other.hz);
    }
  }
  return key;
}

/// The pitch that lies `count` degrees of a scale from its pitch `key`.
double stepped(const Scale& scale, double key, int count) {
  constexpr double kProbe = 0.02;  // semitones; closer degrees are one
  for (int n = 0; n < std::abs(count); ++n) {
    const double from = key;
    for (int probe = 1; std::abs(key - from) < kProbe; ++probe) {
      if (probe * kProbe > limits::kMaxSemitones)
        throw UsageError("--steps passes the end of the scale");
      key = scale.nearest(from + std::copysign(probe * kProbe, count));
    }
  }
  return key;
}

/// The vibrato at each point, which is 0 unless it is regular. The reverberation has none.
std::vector<double> swing_of(const notes::Contour& contour, const Note& note) {
  notes::Vibrato vibrato = notes::vibrato_of(contour, note.start, note.end);
  for (std::size_t n = 0; n < contour.size(); ++n) {
    const double inside = std::min(contour.time(n) - note.start, note.end - contour.time(n));
    vibrato.swing[n] *=
        vibrato.regularity < kLeastRegularity ? 0 : std::clamp(inside / (2 * kStep), 0.0, 1.0);
  }
  return std::move(vibrato.swing);
}

/// How far the slow course of the pitch is from the centre. Over the glides at the note's ends it
/// holds its nearest value, so that they keep their shapes.
std::vector<double> drift_of(const Correction& correction, const Note& note) {
  const notes::Contour& contour = correction.contour;
  const double glide = std::min(kGlideSeconds, (note.end - note.start) / 4);
  const std::size_t first = std::min(contour.point(note.start + glide), contour.size() - 1);
  const std::size_t last = std::max(contour.point(note.end - glide), first + 1);
  std::vector<double> drift(contour.size());
  for (std::size_t n = 0; n < drift.size(); ++n)
    drift[n] = contour.key[n] - correction.swing[n] - key_of(note.hz);
  constexpr double kJitterPoints = 7;  // what is quicker makes a voice alive, and stays
  return notes::cycle_means(drift, kJitterPoints, first, last);
}

/// How far the note is from a contour, held level where that is silent.
std::vector<double> way_to(std::span<const Voice> target, const notes::Contour& contour) {
  std::vector<std::pair<std::size_t, double>> known;
  for (const Voice& voice : target) {
    if (voice.time.empty()) continue;
    const std::size_t last = contour.point(voice.time.back() + kStep / 2);
    for (std::size_t n = contour.point(voice.time.front()); n < last; ++n)
      known.emplace_back(n, key_of(fundamental_at(voice, contour.time(n))) - contour.key[n]);
  }
  std::vector<double> way(contour.size());
  if (known.empty()) return way;
  std::ranges::sort(known);
  auto after = known.begin();
  for (std::size_t n = 0; n < way.size(); ++n) {
    while (after + 1 != known.end() && after->first < n) ++after;
    const auto before = after == known.begin() || after->first <= n ? after : after - 1;
    way[n] =
        before == after
            ? after->second
            : std::lerp(before->second, after->second,
                        static_cast<double>(n - before->first) / (after->first - before->first));
  }
  return way;
}

}  // namespace

Correction::Correction(const Note& note)
    : contour(note), offset(contour.size()), swing(contour.size()) {}

bool Correction::changes() const {
  const auto is_set = [](double value) { return value != 0; };
  return std::ranges::any_of(offset, is_set) || formants != 0 || hz != 0 ||
         (swing_added != 0 && std::ranges::any_of(swing, is_set));
}

void check(const Retuning& change) {
  using limits::kMaxSemitones;
  require_within("a shift in semitones", change.semitones, -kMaxSemitones, kMaxSemitones);
  require_within("a shift of the formants", change.formant_semitones, -kMaxSemitones,
                 kMaxSemitones);
  require_within("a shift in hertz", change.hz, -limits::kMaxRate, limits::kMaxRate);
  require_within("a factor on the vibrato", change.vibrato, 0, kMostPitchFactor);
  require_within("a factor on the drift", change.drift, 0, kMostPitchFactor);
  require_within("the strength", change.strength, 0, 1);
  require_within("a count of steps", change.steps, -kMaxSemitones, kMaxSemitones);
  if (change.steps != 0 && !change.key) throw UsageError("steps need a key");
  for (const auto* scale : {&change.scale, &change.key}) {
    if (!*scale) continue;
    if ((*scale)->keys.empty()) throw UsageError("a scale needs at least one key");
    require_within("a scale's period", (*scale)->period, 0, 2 * kMaxSemitones);
  }
  for (const Note& note : change.melody)
    require_within("a melody's pitch", note.hz, 1, limits::kMaxRate);
  for (const Voice& voice : change.contour) {
    if (voice.fundamental.size() != voice.time.size() || !std::ranges::is_sorted(voice.time))
      throw UsageError("a contour needs a pitch for each of its times, which rise");
    for (const float hz : voice.fundamental)
      require_within("a contour's pitch", hz, 1, limits::kMaxRate);
  }
}

double move_of(const Note& note, const Retuning& change) {
  const double own = key_of(note.hz);
  double key = own;
  if (const auto wanted = key_in(change.melody, note)) key += change.strength * (*wanted - key);
  if (change.scale) key += change.strength * (change.scale->nearest(key) - key);
  if (change.key) {
    const double degree = change.key->nearest(key);
    key += stepped(*change.key, degree, change.steps) - degree;
  }
  const double move = key - own + change.semitones;
  require_within("a note's move in semitones", move, -limits::kMaxSemitones, limits::kMaxSemitones);
  // A note that has been tuned is left alone the next time.
  return std::abs(move) < 1e-6 ? 0 : move;
}

Correction correction_for(const Note& note, const Retuning& change) {
  Correction correction(note);
  const notes::Contour& contour = correction.contour;
  correction.centre = move_of(note, change);
  std::ranges::fill(correction.offset, correction.centre);
  correction.swing = swing_of(contour, note);
  correction.swing_added = change.vibrato - 1;
  correction.formants = change.formant_semitones + (change.keeps_formants ? 0 : change.semitones);
  correction.hz = change.hz;
  const auto add = [&](const std::vector<double>& curve, double factor) {
    for (std::size_t n = 0; n < curve.size(); ++n) correction.offset[n] += factor * curve[n];
  };
  if (change.drift != 1) add(drift_of(correction, note), change.drift - 1);
  if (!change.contour.empty()) add(way_to(change.contour, contour), change.strength);
  for (const double offset : correction.offset)
    require_within("a note's move in semitones", offset, -limits::kMaxSemitones,
                   limits::kMaxSemitones);
  return correction;
}

std::function<double(double)> steady_vibrato(const Note& note, const Timing& timing) {
  const double from = note.start + timing.held();
  const double to = note.end - timing.held();
  if (note.vibrato_hz == 0 || timing.ratio_at((from + to) / 2) == 1)
    return [](double) { return 0.0; };
  const notes::Contour contour(note);
  const std::vector<double> swing = swing_of(contour, note);
  const double period = 1 / note.vibrato_hz;
  // Its extent follows the note, and its phase is that of its first cycles.
  std::vector<double> squares(swing.size());
  std::ranges::transform(swing, squares.begin(), dsp::square<double>);
  squares = notes::cycle_means(squares, period / kStep, contour.point(from), contour.point(to));
  std::complex<double> first_cycles = 0;
  for (std::size_t n = contour.point(from); n < contour.point(from + 2 * period); ++n)
    first_cycles += swing[n] * std::polar(1.0, -dsp::kTau * (contour.time(n) - from) / period);
  return [=, phase = std::arg(first_cycles)](double time) {
    const double age = timing.to_target(time) - timing.to_target(from);
    const double left = timing.to_target(to) - timing.to_target(time);
    const double steady = std::sqrt(2 * std::max(contour.read(squares, time), 0.0)) *
                          std::cos(phase + dsp::kTau * age / period);
    return std::clamp(2 * std::min(age, left) / period, 0.0, 1.0) *
           (steady - contour.read(swing, time));
  };
}

}  // namespace partita::edit
