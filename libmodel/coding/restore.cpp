// From the integers of a stream to a model.
#include "libmodel/coding/band_noise.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/coding/series.hpp"
#include "libmodel/dsp/warped_prediction.hpp"

namespace partita::coding {
namespace {

template <class Layer>
void append_amplitudes(Layer& layer, std::span<const dsp::Complex> amplitudes) {
  for (const dsp::Complex amplitude : amplitudes) {
    layer.amplitude.push_back(std::sqrt(dsp::power<double>(amplitude)));
    layer.phase.push_back(std::arg(amplitude));
  }
}

Onset restore_onset(const QuantisedOnset& coded, double rate) {
  Onset onset{.time = coded.sample / rate, .impulsive = coded.impulsive};
  for (std::size_t b = 0; b < onset.rise_db.size(); ++b) {
    onset.rise_db[b] = (coded.marks >> b & 1) != 0 ? kMarkedRiseDb : 0;
  }
  return onset;
}

Transient restore_transient(const QuantisedTransient& coded, const Quantised& model) {
  const TransientScale scale(coded, model.rate);
  Transient transient;
  transient.time = 1.0 * coded.sample / model.rate;
  transient.attack = scale.attack;
  transient.decay = scale.decay;
  std::vector<dsp::Complex> amplitudes(model.channels);
  for (const QuantisedSinusoid& sinusoid : coded.sinusoids) {
    const double hz = sinusoid.frequency * scale.hz_step;
    transient.frequency.push_back(hz);
    PhasorScale(model, sinusoid.phasor.step, hz, scale.samples)
        .restore(sinusoid.phasor, amplitudes);
    append_amplitudes(transient, amplitudes);
  }
  return transient;
}

Voice restore_voice(std::span<const VoicePoint> points) {
  Voice voice;
  for (const VoicePoint& point : points) {
    voice.time.push_back(point.tick * kTickSeconds);
    voice.fundamental.push_back(erb_value(point.frequency / kVoiceStepsPerErb));
  }
  return voice;
}

Partial restore_partial(const QuantisedPartial& coded) {
  Partial partial;
  partial.label = coded.label;
  partial.voice = coded.voice;
  partial.harmonic = coded.harmonic;
  partial.onset = coded.onset;
  const double step = dsp::kTau / phase_steps(coded.precision);
  PhaseTrack track;
  for (const QuantisedKnot& knot : coded.knots) {
    partial.time.push_back(knot.tick * kTickSeconds);
    partial.frequency.push_back(erb_value(knot.frequency * erb_step(coded.frequency_precision)));
    const double phase =
        track.advance(partial.time.back(), partial.frequency.back()) + knot.phases[0] * step;
    track.correct(knot.phases[0] * step);
    for (std::size_t c = 0; c < knot.levels.size(); ++c) {
      partial.amplitude.push_back(level_value(knot.levels[c], step));
      partial.phase.push_back(dsp::wrap(phase + (c == 0 ? 0 : knot.phases[c] * step)));
    }
    if (coded.has_bandwidth)
      partial.bandwidth.push_back(dsp::square(knot.bandwidth / kBandwidthSteps));
  }
  return partial;
}

Atoms restore_atoms(const Quantised& model) {
  Atoms atoms;
  std::vector<dsp::Complex> amplitudes(model.channels);
  for (const QuantisedAtom& atom : model.atoms) {
    const dsp::GaborShape shape = shape_of(atom);
    PhasorScale(model, atom.phasor.step, shape.turns * model.rate, 0.375 * shape.length)
        .restore(atom.phasor, amplitudes);
    append_atom(atoms, atom, amplitudes, model.rate);
  }
  return atoms;
}

Noise restore_noise(const QuantisedNoise& coded) {
  Noise noise;
  noise.warp = coded.warp / kWarpSteps;
  noise.order = coded.order;
  noise.seed = coded.seed;
  noise.coherence_bands.assign(coded.bands.begin(), coded.bands.end());
  const double step = noise_step(coded.precision);
  for (const NoiseFrame& frame : coded.frames) {
    noise.time.push_back(frame.tick * kTickSeconds);
    for (const Int level : frame.levels) noise.gain.push_back(level_value(level, step));
    for (const Int shape : frame.shapes) {
      noise.reflection.push_back(
          std::clamp(std::tanh(shape * step), -dsp::kLargestReflection, dsp::kLargestReflection));
    }
    append_coherence(noise, frame.coherence, coded.coherence_steps);
  }
  return noise;
}

}  // namespace

void append_atom(Atoms& atoms, const QuantisedAtom& atom, std::span<const dsp::Complex> amplitudes,
                 double rate) {
  const dsp::GaborShape shape = shape_of(atom);
  atoms.time.push_back(shape.centre / rate);
  atoms.duration.push_back(shape.length / rate);
  atoms.frequency.push_back(shape.turns * rate);
  append_amplitudes(atoms, amplitudes);
}

Model restore(const Quantised& quantised) {
  Model model;
  model.rate = static_cast<int>(quantised.rate);
  model.channels = quantised.channels;
  model.length = quantised.length;
  model.source_format = static_cast<SampleFormat>(quantised.source_format);
  for (const auto& onset : quantised.onsets)
    model.onsets.push_back(restore_onset(onset, model.rate));
  for (const auto& transient : quantised.transients) {
    model.transients.push_back(restore_transient(transient, quantised));
  }
  for (const auto& voice : quantised.voices) model.voices.push_back(restore_voice(voice));
  for (const auto& partial : quantised.partials) model.partials.push_back(restore_partial(partial));
  model.atoms = restore_atoms(quantised);
  for (const QuantisedSeries& series : quantised.series) restore_series(series, model);
  model.noise =
      quantised.version == 1 ? restore_noise(quantised.noise) : restore_band_noise(quantised);
  return model;
}

}  // namespace partita::coding
