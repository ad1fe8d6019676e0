// Mirrors a model in time. Mirroring negates every phase.
#include <algorithm>
#include <optional>
#include <utility>

#include "libmodel/dsp/math.hpp"
#include "libmodel/edit/steps.hpp"
#include "libmodel/model/meixner.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/contour.hpp"

namespace partita::edit {
namespace {

// A Meixner envelope cannot run backwards, so each sinusoid of a transient becomes a partial.
// The knots' times encode the attack and the decay, which lets a second reversal find them again.
constexpr std::size_t kRisingKnots = 16;
constexpr std::size_t kFallingKnots = 24;
constexpr double kLeastRiseSeconds = 1e-4;  // keeps the knots of an instant attack apart
constexpr double kTailDecays = 11.5;        // 100 dB
// How closely a partial must follow an envelope to be taken for one: the rounding of two reversals.
constexpr double kSameAmplitude = 1e-3, kSameRadians = 0.01, kSameSeconds = 1e-6;

Partial as_partial(const Transient& transient, std::size_t sinusoid, const Model& model) {
  const double attack = transient.attack;
  const double decay = transient.decay;
  const double rise = attack + kLeastRiseSeconds;
  const double tail = kTailDecays * (decay + std::sqrt(attack * decay)) + kLeastRiseSeconds;
  Partial partial;
  for (std::size_t k = 0; k <= kRisingKnots + kFallingKnots; ++k) {
    const double age =
        k <= kRisingKnots
            ? rise * dsp::square(static_cast<double>(k) / kRisingKnots)
            : rise + tail * dsp::square(static_cast<double>(k - kRisingKnots) / kFallingKnots);
    // The nudge keeps a knot that is halfway between samples from rounding both ways.
    const float envelope =
        meixner(attack, decay, model.rate, std::llround(age * model.rate + 0.013), 1)[0];
    const double turned = dsp::kTau * transient.frequency[sinusoid] * age;
    partial.time.push_back(transient.time + age);
    partial.frequency.push_back(transient.frequency[sinusoid]);
    for (std::size_t at = sinusoid * model.channels; at < (sinusoid + 1) * model.channels; ++at) {
      partial.amplitude.push_back(envelope * transient.amplitude[at]);
      partial.phase.push_back(k == 0 ? transient.phase[at]
                                     : dsp::wrap(transient.phase[at] + turned));
    }
  }
  return partial;
}

/// The transient of one sinusoid whose `as_partial` this is, if there is one.
std::optional<Transient> as_transient(const Partial& partial, const Model& model) {
  if (partial.size() != kRisingKnots + kFallingKnots + 1 || partial.label != kNone ||
      std::count(partial.frequency.begin(), partial.frequency.end(), partial.frequency[0]) !=
          std::ssize(partial.frequency)) {
    return std::nullopt;
  }
  const double top = partial.time[kRisingKnots];
  const double rise = top - partial.time.front() - kLeastRiseSeconds;
  const double attack = rise < 1e-9 ? 0 : rise;
  const double tail = std::max(partial.time.back() - top - kLeastRiseSeconds, 0.0) / kTailDecays;
  const double decay = dsp::square(std::sqrt(attack / 4 + tail) - std::sqrt(attack / 4));
  if (!(decay > 1e-9)) return std::nullopt;
  Transient transient{partial.time.front(),
                      static_cast<float>(attack),
                      static_cast<float>(decay),
                      {partial.frequency[0]},
                      std::vector<float>(model.channels, 1),
                      {partial.phase.begin(), partial.phase.begin() + model.channels}};
  const Partial unit = as_partial(transient, 0, model);
  for (std::size_t c = 0; c < model.channels; ++c) {
    const std::size_t at = kRisingKnots * model.channels + c;
    transient.amplitude[c] = partial.amplitude[at] / unit.amplitude[at];
  }
  for (std::size_t at = 0; at < partial.amplitude.size(); ++at) {
    const double peak = transient.amplitude[at % model.channels];
    const std::size_t knot = at / model.channels;
    const bool same =
        std::abs(partial.amplitude[at] - peak * unit.amplitude[at]) <= kSameAmplitude * peak &&
        std::abs(dsp::wrap(partial.phase[at] - unit.phase[at])) < kSameRadians &&
        std::abs(partial.time[knot] - unit.time[knot]) < kSameSeconds;
    if (!same) return std::nullopt;
  }
  return transient;
}

/// Adds the sinusoid of `one` to the last transient, if the two share their envelope.
void add_sinusoid(std::vector<Transient>& transients, const Transient& one) {
  if (transients.empty() || transients.back().time != one.time ||
      transients.back().attack != one.attack || transients.back().decay != one.decay) {
    return transients.push_back(one);
  }
  for (const auto column : {&Transient::frequency, &Transient::amplitude, &Transient::phase}) {
    auto& to = transients.back().*column;
    to.insert(to.end(), (one.*column).begin(), (one.*column).end());
  }
}

void negate(std::vector<float>& column) {
  for (float& value : column) value = -value;
}

void mirror(std::vector<double>& times, double end) {
  std::reverse(times.begin(), times.end());
  for (std::size_t n = 0; n < times.size(); ++n) {
    times[n] = end - times[n];
    if (n > 0 && times[n] <= times[n - 1]) times[n] = std::nextafter(times[n - 1], HUGE_VAL);
  }
}

void reverse_rows(std::vector<float>& column, std::size_t rows) {
  if (column.empty()) return;
  const auto width = static_cast<std::ptrdiff_t>(column.size() / rows);
  std::reverse(column.begin(), column.end());
  for (auto row = column.begin(); row != column.end(); row += width) std::reverse(row, row + width);
}

void mirror(Knots& knots, double end) {
  for (auto* column :
       {&knots.frequency, &knots.amplitude, &knots.phase, &knots.bandwidth, &knots.rotation}) {
    reverse_rows(*column, knots.size());
  }
  mirror(knots.time, end);
  negate(knots.phase);
  negate(knots.rotation);
}

void mirror(Noise& noise, double end) {
  for (auto* column : {&noise.gain, &noise.reflection, &noise.coherence, &noise.coherence_phase}) {
    reverse_rows(*column, noise.size());
  }
  mirror(noise.time, end);
  negate(noise.coherence_phase);
}

void mirror_partials_and_transients(Model& model, double end) {
  Partials partials;
  std::vector<Transient> transients;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    Partial partial = model.partials.at(p);
    mirror(partial, end);
    if (partial.onset != kNone)
      partial.onset = static_cast<std::int32_t>(model.onsets.size()) - 1 - partial.onset;
    if (const auto transient = as_transient(partial, model)) {
      add_sinusoid(transients, *transient);
    } else {
      partials.push_back(partial);
    }
  }
  for (const Transient& transient : model.transients) {
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      Partial partial = as_partial(transient, s, model);
      partial.note = transient.note;
      mirror(partial, end);
      partials.push_back(partial);
    }
  }
  model.partials = std::move(partials);
  model.transients = std::move(transients);
}

}  // namespace

Model reverse(Model model) {
  validate(model);
  const bool has_notes = has_current_notes(model);
  settle_residual(model);
  const double end = (static_cast<double>(model.length) - 1) / model.rate;  // the last sample
  mirror_partials_and_transients(model, end);
  std::reverse(model.onsets.begin(), model.onsets.end());
  for (Onset& onset : model.onsets) onset.time = end - onset.time;
  for (Voice& voice : model.voices) {
    mirror(voice.time, end);
    std::reverse(voice.fundamental.begin(), voice.fundamental.end());
  }
  for (Note& note : model.notes) {
    mirror(note.time, end);
    std::ranges::reverse(note.fundamental);
    std::ranges::reverse(note.gain);
    note.start = std::max(end - std::exchange(note.end, std::max(end - note.start, 0.0)), 0.0);
    notes::describe(note);
  }
  for (double& time : model.atoms.time) time = end - time;
  negate(model.atoms.phase);
  mirror(model.noise, end);
  model.metadata = reversed(std::move(model.metadata), model.seconds());
  for (std::size_t c = 0; model.residual && c < model.channels; ++c) {
    std::ranges::reverse(model.residual->samples[c]);
  }
  mark_notes(model, has_notes);
  return model;
}

}  // namespace partita::edit
