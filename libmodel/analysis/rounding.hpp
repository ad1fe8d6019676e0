// Drops the bits of a value that lie far under its error, so that a model's file compresses.
#pragma once

#include <partita/events.hpp>
#include <partita/noise.hpp>
#include <partita/note.hpp>
#include <partita/partials.hpp>

namespace partita::analysis {

/// With this many significant bits in an amplitude, nothing is rounded.
inline constexpr int kAllBits = 24;

/// Times are rounded as they will be once `origin` is added, but none leaves an onset. `bits` is
/// for an amplitude, and the other values are rounded to do about as much harm.
void round_knot(Knots& partial, std::size_t knot, double origin, int bits, bool on_onset);
void round_values(Voice& voice, double origin, int bits);
void round_values(Atoms& atoms, double origin, int bits);
void round_values(Note& note, int bits);
void round_values(Noise& noise, int bits);

}  // namespace partita::analysis
