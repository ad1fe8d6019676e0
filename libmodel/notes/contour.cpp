#include "libmodel/notes/contour.hpp"

#include <algorithm>

#include <partita/notes.hpp>

#include "libmodel/dsp/interpolation.hpp"
#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/scatter.hpp"
#include "libmodel/dsp/trend.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/notes/expectation.hpp"
#include "libmodel/notes/vibrato.hpp"

namespace partita::notes {
namespace {

/// The slope of a line through the levels, from the peak on, each weighted by its power.
double decay_of(const Contour& played) {
  constexpr double kFadedDb = 35;  // what lies further under the peak is mostly noise
  const auto peak = std::ranges::max_element(played.power);
  if (*peak == 0) return 0;
  // A note that peaks late is held, and its last moments alone would say otherwise.
  const std::size_t first = std::min<std::size_t>(peak - played.power.begin(), played.size() / 4);
  // The window that measured the gain reaches past the note's ends, and lowers it there.
  const std::size_t edge = std::min<std::size_t>(kWindowSeconds / 2 / kStep, played.size() / 4);
  dsp::Trend levels;
  for (std::size_t n = std::max(first, edge); n + edge < played.size(); ++n) {
    const double db = dsp::power_to_db(played.power[n] / *peak);
    // The fainter the note, the more its neighbours sway its gain.
    if (db > -kFadedDb) levels.add(played.time(n), db, played.power[n]);
  }
  return -levels.slope();
}

}  // namespace

Contour::Contour(const Note& note, double from, double to)
    : first(std::llround(std::floor(from / kStep))) {
  do {
    const double at = time(size());
    key.push_back(key_of(fundamental_at(note, at)));
    power.push_back(dsp::square(gain_at(note, at)));
  } while (time(size() - 1) < to);
}

std::size_t Contour::point(double seconds) const {
  constexpr double kRounding = 1e-6;  // steps; a point's own time must lead back to it
  return static_cast<std::size_t>(std::clamp<double>(
      std::ceil(seconds / kStep - static_cast<double>(first) - kRounding), 0, size()));
}

double Contour::read(std::span<const double> values, double seconds) const {
  return dsp::linear_at(values, (seconds - time(0)) / kStep);
}

double Contour::median_key(double from, double to) const {
  std::vector<dsp::Weighted> keys;
  std::size_t n = std::min(point(from), size() - 1);
  do {
    keys.push_back({key[n], std::sqrt(power[n])});
  } while (++n < point(to));
  return dsp::scatter_of(std::move(keys)).median;
}

double centre_hz(const Note& note) {
  constexpr double kHeardDb = 15;  // so that a strike does not outweigh what follows it
  Contour played(note, note.start, note.end);
  const Vibrato vibrato = vibrato_of(played, note.start, note.end);
  const double heard = std::ranges::max(played.power) * dsp::db_to_power(-kHeardDb);
  for (std::size_t n = 0; n < played.size(); ++n) {
    played.key[n] -= vibrato.swing[n];
    played.power[n] = std::min(played.power[n], heard);
  }
  return hz_of(played.median_key(note.start, note.end));
}

void describe(Note& note) {
  const Contour played(note, note.start, note.end);
  const Vibrato vibrato = vibrato_of(played, note.start, note.end);
  note.vibrato_hz = vibrato.hz;
  note.vibrato_cents = vibrato.cents;
  note.level_db = dsp::power_to_db(dsp::square<double>(std::ranges::max(note.gain)));
  note.decay_db_per_s = decay_of(played);
}

}  // namespace partita::notes
