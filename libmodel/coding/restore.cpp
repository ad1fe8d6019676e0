// From the integers of a stream to a model.
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

template <class Layer>
void append_amplitudes(Layer& layer, const PhasorScale& scale, const Phasor& phasor) {
  std::vector<dsp::Complex> amplitudes(1 + phasor.sides.size() / 2);
  scale.restore(phasor, amplitudes);
  for (const dsp::Complex amplitude : amplitudes) {
    layer.amplitude.push_back(std::abs(amplitude));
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
  for (const QuantisedSinusoid& sinusoid : coded.sinusoids) {
    const double hz = sinusoid.frequency * scale.hz_step;
    transient.frequency.push_back(hz);
    append_amplitudes(transient, PhasorScale(model.unit, hz, scale.samples), sinusoid.phasor);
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
  for (const QuantisedAtom& atom : model.atoms) {
    const dsp::GaborShape shape = shape_of(atom);
    atoms.time.push_back(shape.centre / model.rate);
    atoms.duration.push_back(shape.length / model.rate);
    atoms.frequency.push_back(shape.turns * model.rate);
    append_amplitudes(atoms,
                      PhasorScale(model.unit, shape.turns * model.rate, 0.375 * shape.length),
                      atom.phasor);
  }
  return atoms;
}

Noise restore_noise(const QuantisedNoise& coded) {
  constexpr double kLargestReflection = 0.99999;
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
          std::clamp(std::tanh(shape * step), -kLargestReflection, kLargestReflection));
    }
    for (std::size_t n = 0; n < frame.coherence.size(); n += 2) {
      const std::complex<double> point(frame.coherence[n], frame.coherence[n + 1]);
      noise.coherence.push_back(
          std::sin(dsp::kPi / 2 * std::min(std::abs(point) / coded.coherence_steps, 1.0)));
      noise.coherence_phase.push_back(std::arg(point));
    }
  }
  return noise;
}

}  // namespace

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
  model.noise = restore_noise(quantised.noise);
  return model;
}

}  // namespace partita::coding
