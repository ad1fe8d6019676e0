#include "libmodel/transform/octave_parts.hpp"

#include <algorithm>

#include "libmodel/synthesis/partials.hpp"

namespace partita::transform {
namespace {

// How far above its frequency a row's spectral leakage has fallen by about 60 dB.
constexpr double kAtomLeakageBins = 7;
constexpr double kPartialLeakageHz = 1200;  // with the corners of a ramp of 5 ms

std::size_t octave_of_partial(const Partials& partials, std::size_t p, const dsp::Octaves& sound) {
  const Knots& knots = partials.knots;
  const std::size_t first = partials.offsets[p];
  const std::size_t last = partials.offsets[p + 1];
  // A step, as at an end that is not silent, has every frequency.
  for (const std::size_t knot : {first, last - 1}) {
    const double sample = knots.time[knot] * sound.rate(0);
    if (sample >= sound[0].first && sample <= sound[0].end() && knot_power(knots, knot) > 0)
      return 0;
  }
  const float highest = std::ranges::max(std::span(knots.frequency).subspan(first, last - first));
  return sound.lowest_with(highest + kPartialLeakageHz);
}

}  // namespace

AtomPlace place_atom(const Atoms& atoms, std::size_t i, const dsp::Octaves& sound,
                     dsp::GaborWave& wave) {
  const std::size_t octave =
      sound.lowest_with(atoms.frequency[i] + kAtomLeakageBins / atoms.duration[i]);
  const double rate = sound.rate(octave);
  const dsp::GaborShape shape{atoms.time[i] * rate, atoms.duration[i] * rate,
                              atoms.frequency[i] / rate};
  wave.place(shape, sound[octave].first, shape.turns < 0.5 ? sound[octave].audio.length() : 0);
  return {octave, shape};
}

void add_atoms(const Rows& model, dsp::Octaves& sound) {
  const Atoms& atoms = model.atoms;
  dsp::GaborWave wave;
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    Audio& audio = sound[place_atom(atoms, i, sound, wave).octave].audio;
    for (std::size_t c = 0, at = i * model.channels; c < model.channels; ++c, ++at)
      wave.add_to(audio[c], std::polar(atoms.amplitude[at], atoms.phase[at]));
  }
}

std::vector<dsp::Complex> project_on_knots(const Rows& model, const dsp::Octaves& sound) {
  const Partials& partials = model.partials;
  const Knots& knots = partials.knots;
  std::vector<dsp::Complex> sums(knots.amplitude.size());
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const std::size_t octave = octave_of_partial(partials, p, sound);
    const double rate = sound.rate(octave);
    const std::size_t first = partials.offsets[p];
    const std::size_t last = partials.offsets[p + 1] - 1;
    for (std::size_t k = first; k < last; ++k) {
      const synthesis::Coverage covered =
          synthesis::coverage(knots, k, rate, sound[octave].first, sound[octave].audio.length());
      if (covered.count == 0 || 2 * std::max(knots.frequency[k], knots.frequency[k + 1]) > rate)
        continue;
      const double length = (knots.time[k + 1] - knots.time[k]) * rate;
      // A knot's triangle has an area of half of the two pieces beside it.
      const auto scale = [&](std::size_t knot) {
        return 4 / rate /
               (knots.time[std::min(knot + 1, last)] - knots.time[std::max(knot, first + 1) - 1]);
      };
      for (std::size_t c = 0, at = k * model.channels; c < model.channels; ++c, ++at) {
        const auto [plain, weighted] =
            dsp::correlate(sound[octave].audio[c].subspan(covered.first, covered.count),
                           carrier_of(knots, k, c, rate).advanced(covered.lead));
        const std::complex<double> rising = (weighted + covered.lead * plain) / length;
        sums[at] += dsp::Complex((plain - rising) * scale(k));
        sums[at + model.channels] += dsp::Complex(rising * scale(k + 1));
      }
    }
  }
  return sums;
}

void add_partials(const Rows& model, dsp::Octaves& sound) {
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    const std::size_t octave = octave_of_partial(model.partials, p, sound);
    synthesis::add_row(sound[octave].audio, sound[octave].first, sound.rate(octave), model, p, p);
  }
}

}  // namespace partita::transform
