#include "libmodel/analysis/rounding.hpp"

#include <algorithm>
#include <bit>
#include <span>

#include "libmodel/dsp/math.hpp"

namespace partita::analysis {
namespace {

/// To a multiple of the largest power of two that is at most `most`.
double to_step(double value, double most) {
  constexpr std::uint64_t kExponent = 0x7FFULL << 52U;
  const auto step = std::bit_cast<double>(std::bit_cast<std::uint64_t>(most) & kExponent);
  return step > 0 && std::abs(value) < 0x1p50 * step ? dsp::nearest(value / step) * step : value;
}

float to_bits(float value, int bits) {
  return static_cast<float>(to_step(value, std::ldexp(std::abs(value), 1 - bits)));
}

/// The step of a phase in radians, or of a time as a share of the span that it bounds.
double angle_step(int bits) { return std::ldexp(1.0, 2 - bits); }

/// Moves `time` to a round number, and advances the phases at `hz` along with it.
void round_moment(double& time, double origin, double span, double hz, std::span<float> amplitude,
                  std::span<float> phase, int bits) {
  const double moved =
      span > 0 ? to_step(time + origin, span * angle_step(bits) / 4) - origin : time;
  for (float& value : amplitude) value = to_bits(value, bits);
  for (float& value : phase) {
    value = to_step(dsp::wrap(value + dsp::kTau * hz * (moved - time)), angle_step(bits));
  }
  time = moved;
}

/// The spans on the two sides of a point, the shorter first.
std::pair<double, double> spans_beside(std::span<const double> time, std::size_t point) {
  const std::size_t before = std::max<std::size_t>(point, 1);
  const std::size_t after = std::min(point + 1, time.size() - 1);
  return std::minmax({time[before] - time[before - 1], time[after] - time[after - 1]});
}

}  // namespace

void round_knot(Knots& partial, std::size_t knot, double origin, int bits, bool on_onset) {
  if (bits >= kAllBits || partial.size() < 2) return;
  const std::size_t channels = partial.channels();
  const auto [shorter, longer] = spans_beside(partial.time, knot);
  float& hz = partial.frequency[knot];
  round_moment(partial.time[knot], origin, on_onset ? 0 : shorter, hz,
               std::span(partial.amplitude).subspan(knot * channels, channels),
               std::span(partial.phase).subspan(knot * channels, channels), bits);
  // Between knots the phase errs by about this times the span. The pitch stays within a cent.
  hz = to_step(hz, angle_step(bits) * std::min(0.5 / longer, hz / 32.0));
}

void round_values(Voice& voice, double origin, int bits) {
  if (bits >= kAllBits) return;
  // Its ends stay on their onsets.
  for (std::size_t n = 1; n + 1 < voice.time.size(); ++n) {
    round_moment(voice.time[n], origin, spans_beside(voice.time, n).first, 0, {}, {}, bits);
  }
  for (float& hz : voice.fundamental) hz = to_bits(hz, 2 * bits);
}

void round_values(Atoms& atoms, double origin, int bits) {
  if (bits >= kAllBits || atoms.empty()) return;
  const std::size_t channels = atoms.amplitude.size() / atoms.size();
  // One step for all keeps the atoms of one moment at one time.
  const double shortest = std::ranges::min(atoms.duration);
  for (std::size_t n = 0; n < atoms.size(); ++n) {
    // Those of a DC offset must add up exactly.
    if (atoms.frequency[n] == 0) continue;
    round_moment(atoms.time[n], origin, shortest, atoms.frequency[n],
                 std::span(atoms.amplitude).subspan(n * channels, channels),
                 std::span(atoms.phase).subspan(n * channels, channels), bits);
  }
}

void round_values(Note& note, int bits) {
  if (bits >= kAllBits) return;
  for (std::size_t n = 0; n < note.time.size() && note.time.size() > 1; ++n)
    round_moment(note.time[n], 0, spans_beside(note.time, n).first, 0, {}, {}, bits);
  for (float& hz : note.fundamental) hz = to_bits(hz, 2 * bits);
  for (float& gain : note.gain) gain = to_bits(gain, bits);
  for (float& weight : note.weight) weight = to_bits(weight, bits);
}

void round_values(Noise& noise, int bits) {
  if (bits >= kAllBits) return;
  for (float& gain : noise.gain) gain = to_bits(gain, bits);
  // A spectrum is as sensitive to a coefficient as that is close to 1.
  for (float& k : noise.reflection) k = to_step(k, std::ldexp(1 - std::abs(k), -bits));
  for (float& coherence : noise.coherence) {
    coherence = to_step(coherence, 2 * angle_step(bits) * (1 - coherence));
  }
  for (float& phase : noise.coherence_phase) phase = to_step(phase, angle_step(bits));
}

}  // namespace partita::analysis
