#include "libmodel/notes/changes.hpp"

#include <algorithm>
#include <utility>

#include "libmodel/dsp/math.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/notes/fitting.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::notes {
namespace {

/// The level at a place in the series, from the harmonics on both sides that sound.
double envelope_at(std::span<const std::pair<double, double>> levels, double place) {
  const auto above = std::ranges::upper_bound(levels, place, {}, &std::pair<double, double>::first);
  if (above == levels.begin()) return above->second;
  const auto& [below, level] = above[-1];
  if (above == levels.end()) return level;
  return std::lerp(level, above->second, (place - below) / (above->first - below));
}

}  // namespace

double apply_gain(Note& note, const std::function<double(double, int)>& gain) {
  std::vector<double> energies(note.weight.size());
  std::vector<float> gains(note.gain.size());
  double before = 0;
  double after = 0;
  bool changes = false;
  for (std::size_t n = 0; n < gains.size(); ++n) {
    const double time = note.time[n];
    const double span = note.time[std::min(n + 1, gains.size() - 1)] -
                        note.time[n - std::min<std::size_t>(n, 1)] + 1e-9;
    double power = 0;
    for (std::size_t h = 0; h < energies.size(); ++h) {
      const double factor = gain(time, static_cast<int>(h) + 1);
      changes = changes || factor != 1;
      const double own = dsp::square(note.gain[n] * note.weight[h] * factor);
      power += own;
      energies[h] += span * own;
    }
    gains[n] = std::sqrt(power);
    before += span * dsp::square<double>(note.gain[n]);
    after += span * power;
  }
  if (!changes) return energies.empty() ? dsp::square(gain(note.start, 1)) : 1;
  if (!(after > 0)) return 0;
  for (std::size_t h = 0; h < energies.size(); ++h)
    note.weight[h] = std::min(std::sqrt(energies[h] / after), 1.0);
  // The last silent point at each end that was not silent before.
  const auto sounds = [](float value) { return value > 0; };
  const std::size_t first = std::ranges::find_if(gains, sounds) - gains.begin();
  const std::size_t end = std::find_if(gains.rbegin(), gains.rend(), sounds).base() - gains.begin();
  const double from = first > 0 && note.gain[first - 1] > 0 ? note.time[first - 1] : -HUGE_VAL;
  const double to = end < gains.size() && note.gain[end] > 0 ? note.time[end] : HUGE_VAL;
  if (from >= note.end || to <= note.start) return 0;
  note.gain = std::move(gains);
  cut_note(note, from, to);
  describe(note);
  return after / before;
}

std::vector<float> envelope_gains(std::span<const double> powers, double ratio) {
  constexpr double kMostGainDb = 24;  // more would raise what is mostly noise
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

void renumber_notes(Rows& rows, const std::function<std::int32_t(std::int32_t)>& new_id) {
  const auto change = [&new_id](std::int32_t& id) {
    if (id != kNone) id = new_id(id);
  };
  std::ranges::for_each(rows.partials.note, change);
  std::ranges::for_each(rows.atoms.note, change);
  std::ranges::for_each(rows.transients, change, &Transient::note);
  std::ranges::for_each(rows.notes, change, &Note::id);
  std::ranges::for_each(rows.notes, change, &Note::voice);
}

void refit_notes(Model& model) {
  model.partials.note.clear();
  model.atoms.note.clear();
  for (Transient& transient : model.transients) transient.note = kNone;
  std::vector<Note> played = std::exchange(model.notes, {});
  std::ranges::stable_sort(played, {}, &Note::start);
  std::vector<Note> fitted;
  fit_notes(synthesis::rendering_of(source_of(model)), played, Ends::kAsGiven,
            [&](std::vector<Note> notes) { std::ranges::move(notes, std::back_inserter(fitted)); });
  model.notes = std::move(fitted);
  mark_notes(model, true);
}

}  // namespace partita::notes
