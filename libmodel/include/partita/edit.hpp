// Edits: model to model. Where one cannot be expressed as a warp of the residual, the residual is
// rendered first. Each throws `Error` for an invalid model, and `UsageError` for a number that is
// out of range. The caller describes the edit in `provenance.transforms`.
#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <partita/model.hpp>
#include <partita/notes.hpp>
#include <partita/synthesis.hpp>

#pragma GCC visibility push(default)
namespace partita::edit {

struct Range {
  double low = -HUGE_VAL, high = HUGE_VAL;

  [[nodiscard]] bool holds(double value) const { return value >= low && value <= high; }
  [[nodiscard]] bool is_open() const { return low == -HUGE_VAL && high == HUGE_VAL; }
};

/// A sound divided by what it is, across its layers. The three parts add up to the whole.
struct Parts {
  bool tonal = true;    ///< partials, and the atoms and residual that correct them
  bool attacks = true;  ///< transients, and whatever else has no pitch just after a strike
  bool noise = true;    ///< the rest: breath, reverberation and hiss
};

/// What meets every condition. Noise and the residual have neither a duration nor a level, so a
/// condition on either leaves them out.
struct Selection {
  Layers layers;
  Range time;      ///< s; cuts partials, noise and the residual, with fades of 5 ms
  Range hz;        ///< of a partial's mean frequency; filters noise and the residual
  Range duration;  ///< s
  Range level;     ///< dB re full scale, of the highest amplitude

  /// These, `ids` and `instruments` pick notes, each with its share of every layer.
  std::vector<std::int32_t> voices{};  ///< any of these as `Note::voice`; empty is no condition
  std::vector<int> keys{};             ///< any of these as the nearest key; likewise
  Range harmonics{};                   ///< 1 is the fundamental

  Parts parts{};
  std::vector<std::int32_t> ids{};
  std::vector<std::string> instruments{};
};

/// The notes that meet the conditions on ids, voices, keys and instruments.
[[nodiscard]] std::vector<Note> named_notes(const Model& model, const Selection& selection);

/// Multiplies what is selected by `inside` and the rest by `outside`. A gain of 0 removes.
/// So `scale(model, selection, 1, 0)` keeps the selection alone, to render or to change.
[[nodiscard]] Model scale(Model model, const Selection& selection, double inside, double outside);

/// `scale` and `crop` in constant memory. Each hands `sink` the rows, and returns the header. To
/// select notes, harmonics or parts, the span that those cover is held.
ModelHeader scale(const ModelSource& model, const Selection& selection, double inside,
                  double outside, const RowSink& sink);
ModelHeader crop(const ModelSource& model, double start, double end, const RowSink& sink);

struct Shift {
  double semitones = 0;
  double seconds = 0;  ///< later; the model grows to hold what moves past its end
  double gain = 1;
};

/// Moves what is selected, and leaves the rest. It takes whole notes, as `edit_notes` does, if the
/// selection names notes, or if a transposition finds notes by their middles in `time`.
[[nodiscard]] Model shift(Model model, const Selection& selection, const Shift& by);

/// Moves the centre of each selected note to the nearest pitch of `scale`. Its vibrato, glides and
/// formants stay. The conditions are read on whole notes, so none may name layers, parts or
/// harmonics.
[[nodiscard]] Model tune(Model model, const Scale& scale, const Selection& selection = {});

/// Multiplies the vibrato of each selected note by a factor from 0 to 10. Selects as `tune` does.
[[nodiscard]] Model scale_vibrato(Model model, double factor, const Selection& selection = {});

/// `model` with its own pitch and level, and the spectral envelope of `other`, whose time is
/// stretched to fit.
[[nodiscard]] Model with_envelope_of(Model model, const Model& other);

/// From `start` to `end` seconds, each rounded to a sample. What lies outside the model is silent.
[[nodiscard]] Model crop(Model model, double start, double end);

/// The same sound at another sample rate. The residual is resampled and the noise fitted again.
[[nodiscard]] Model with_rate(Model model, int rate);

/// Backwards. Transients become partials, and become transients again when reversed once more.
[[nodiscard]] Model reverse(Model model);

/// Both at once, at the rate of `a` and the greater length. A mono model joins any other. The notes
/// of `b` get new ids.
[[nodiscard]] Model mix(Model a, Model b);

/// `a` at 0 and `b` at 1, with length, pitch, partials and noise in between. Residuals are dropped.
[[nodiscard]] Model morph(Model a, Model b, double amount);

/// How far a morph has gone at one time of its first model.
struct Amount {
  double time = 0, share = 0;

  bool operator==(const Amount&) const = default;
};

/// The same with an amount that is linear between points in order of time, and level beyond them.
[[nodiscard]] Model morph(Model a, Model b, std::span<const Amount> amounts);

}  // namespace partita::edit
#pragma GCC visibility pop
