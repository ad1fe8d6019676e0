// What a partial does between its knots.
#pragma once

#include <partita/partials.hpp>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/oscillator.hpp"

namespace partita {

[[nodiscard]] inline dsp::Complex phasor(const Knots& knots, std::size_t knot,
                                         std::size_t channel) {
  const std::size_t at = knot * knots.channels() + channel;
  return std::polar(knots.amplitude[at], knots.phase[at]);
}

inline void set_phasor(Knots& knots, std::size_t knot, std::size_t channel, dsp::Complex value) {
  const std::size_t at = knot * knots.channels() + channel;
  knots.amplitude[at] = std::sqrt(dsp::power<double>(value));
  knots.phase[at] = std::arg(value);
}

/// Sets a knot's amplitude to zero in every channel.
void silence(Knots& knots, std::size_t knot);

/// The integral of `knot_power` over a single partial.
[[nodiscard]] double energy(const Knots& partial);

/// The squared amplitude of a knot, summed over the channels.
[[nodiscard]] double knot_power(const Knots& knots, std::size_t knot);

/// One channel from `knot` to the next, counted from `knot` in steps of 1 / `rate` seconds. Of the
/// cubic phases that meet both knots, this is the smoothest (McAulay and Quatieri, 1986).
[[nodiscard]] dsp::Chirp piece(const Knots& knots, std::size_t knot, std::size_t channel,
                               double rate);

/// The same phase at a constant amplitude of 1.
[[nodiscard]] dsp::Chirp carrier_of(const Knots& knots, std::size_t knot, std::size_t channel,
                                    double rate);

/// How far the phase advances from `knot` to the next, unwrapped, with channels weighted by power.
[[nodiscard]] double phase_advance(const Knots& knots, std::size_t knot);

/// Appends to `to` the knot that the single partial `from` passes at `time`, within its span.
void append_knot_at(Knots& to, const Knots& from, double time);

/// The part of a single partial from `start` to `end`, with a knot at each cut. It is empty if
/// the two do not overlap.
[[nodiscard]] Knots excerpt(const Knots& partial, double start, double end);

/// Keeps the first `count` knots.
void truncate(Knots& knots, std::size_t count);

/// Two rows of one partial: `later` begins with the very knot, not silent, that `earlier` ends
/// with.
struct Continuation {
  std::size_t earlier, later;
};

/// In order of time.
[[nodiscard]] std::vector<Continuation> continuations(const Partials& partials);

struct Tone {
  double hz = 0;
  double power = 0;  ///< as `knot_power`
};

/// Roughly where a partial is at `time`, within its span: linear between its knots.
[[nodiscard]] Tone tone_at(const Partials& partials, std::size_t index, double time);

struct PartialAt {
  const Partials& partials;
  std::size_t index;
  double time;
};

/// The phase at `after` minus that at `before`, in the channel that is loudest there.
[[nodiscard]] double phase_offset_between(const PartialAt& before, const PartialAt& after);

/// Linear between the voice's points, and level beyond them.
[[nodiscard]] double fundamental_at(const Voice& voice, double time);

}  // namespace partita
