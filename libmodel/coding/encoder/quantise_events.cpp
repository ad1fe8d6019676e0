// Onsets and transients to integers.
#include "libmodel/coding/encoder/phasor_choice.hpp"
#include "libmodel/coding/encoder/tracks.hpp"

namespace partita::coding {
namespace {

constexpr double kSinusoidBits = 24;  // its frequency, step and phasor, and a share of the envelope
constexpr double kSinusoidStep = 5;   // squared, in units of lambda, as for an atom

/// The packet that holds a sample, if that is the span's. The sound's ends hold what lies beyond.
Quantised* packet_of(Int sample, PacketSpan& span) {
  const bool is_early = sample < span.first_sample() && span.first_sample() > 0;
  const bool is_late = sample >= span.end && span.own < span.packets.size();
  return is_early || is_late ? nullptr : &span.packets[span.packet_at(sample)];
}

}  // namespace

void quantise_onsets(const Model& model, PacketSpan& span) {
  for (const Onset& onset : model.onsets) {
    QuantisedOnset coded{rounded(onset.time * model.rate, kSampleBounds), onset.impulsive, 0};
    for (std::size_t b = 0; b < kOnsetBandsHz.size(); ++b)
      coded.marks |= Int{onset.marks(kOnsetBandsHz[b])} << b;
    if (Quantised* packet = packet_of(coded.sample, span)) packet->onsets.push_back(coded);
  }
}

void quantise_transients(const Model& model, const MaskingModel& masking, double lambda,
                         PacketSpan& span) {
  std::vector<dsp::Complex> amplitudes(model.channels);
  for (const Transient& transient : model.transients) {
    QuantisedTransient coded{rounded(transient.time * model.rate, kSampleBounds),
                             span_index(transient.attack),
                             span_index(transient.decay),
                             {}};
    Quantised* packet = packet_of(coded.sample, span);
    if (packet == nullptr) continue;
    const TransientScale scale(coded, model.rate);
    const double later = 1.0 * coded.sample / model.rate - transient.time;
    const double strongest = scale.attack + scale.decay / 2;
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      QuantisedSinusoid sinusoid{rounded(transient.frequency[s] / scale.hz_step, kIndexBounds), {}};
      const double hz = sinusoid.frequency * scale.hz_step;
      // The phase is kept where the envelope is strong, not where it starts.
      const double turn = dsp::kTau * (hz * later + (transient.frequency[s] - hz) * strongest);
      double power = 0;
      for (std::size_t c = 0, at = s * model.channels; c < model.channels; ++c, ++at) {
        amplitudes[c] =
            std::polar<float>(transient.amplitude[at], dsp::wrap(transient.phase[at] + turn));
        power += dsp::power<double>(amplitudes[c]);
      }
      const double weight = masking.weight_at(coded.sample + strongest * model.rate, hz);
      if (!(weight * power * scale.samples / 2 > kSinusoidBits * lambda)) continue;
      sinusoid.phasor.step = step_index(std::sqrt(kSinusoidStep * lambda / weight));
      set_nearest(sinusoid.phasor, PhasorScale(*packet, sinusoid.phasor.step, hz, scale.samples),
                  amplitudes);
      coded.sinusoids.push_back(std::move(sinusoid));
    }
    std::ranges::stable_sort(coded.sinusoids, {}, &QuantisedSinusoid::frequency);
    if (!coded.sinusoids.empty()) packet->transients.push_back(std::move(coded));
  }
}

}  // namespace partita::coding
