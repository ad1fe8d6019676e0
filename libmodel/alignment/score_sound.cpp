#include "libmodel/alignment/score_sound.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>
#include <partita/limits.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita::alignment {
namespace {

constexpr int kScoreRate = 16000;
constexpr int kScoreHarmonics = 10;

/// Between a struck note and a held one: a quick attack, a fall to 0.4, and a short release.
void add_note(Model& model, const Note& note) {
  const double held = std::max(note.end - note.start, 0.03);
  const double settled = std::min(held / 2, 0.4);
  const auto level = [](double age) { return 0.4 + 0.6 * std::exp(-age / 0.3); };
  const std::pair<double, double> envelope[] = {{0, 0},
                                                {0.01, 1},
                                                {settled, level(settled)},
                                                {held, level(held)},
                                                {held + 0.07, level(held) / 10},
                                                {held + 0.1, 0}};
  for (int h = 1; h <= kScoreHarmonics && 2 * h * note.hz < kScoreRate; ++h) {
    Partial partial;
    for (const auto& [age, gain] : envelope) {
      partial.time.push_back(std::max(note.start, 0.0) + age);
      partial.frequency.push_back(h * note.hz);
      partial.amplitude.push_back(gain / h);
      partial.phase.push_back(dsp::wrap(dsp::kTau * h * note.hz * age + h * h));
    }
    model.partials.push_back(partial);
  }
}

}  // namespace

AudioSource score_sound(std::span<const Note> score) {
  if (score.empty()) throw Error("a score with no notes cannot be aligned");
  Model model;
  model.rate = kScoreRate;
  for (const Note& note : score) {
    if (!(std::abs(note.start) <= limits::kMaxSeconds && note.end >= note.start &&
          note.end <= limits::kMaxSeconds && note.hz > 0 && std::isfinite(note.hz)))
      throw UsageError(fmt::format(
          "a note of the score needs a start, a later end and a pitch, not {:g} s, {:g} s and "
          "{:g} Hz",
          note.start, note.end, note.hz));
    add_note(model, note);
    const double end = std::min(std::max(note.end, 0.0) + 0.1, limits::kMaxSeconds);
    model.length = std::max<std::size_t>(model.length, end * kScoreRate);
  }
  return synthesis::rendering_of(source_of(std::move(model)));
}

}  // namespace partita::alignment
