#include "libmodel/coding/syntax.hpp"

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/coding/layer_syntax.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::coding {
namespace {

constexpr std::array<std::array<std::string_view, 2>, kFields> kFieldNames{{
    {"header", "shape"},         {"onsets", "time"},         {"onsets", "bands"},
    {"transients", "time"},      {"transients", "envelope"}, {"transients", "frequency"},
    {"transients", "amplitude"}, {"transients", "phase"},    {"transients", "stereo"},
    {"transients", "stereo"},    {"voices", "time"},         {"voices", "frequency"},
    {"partials", "header"},      {"partials", "tags"},       {"partials", "time"},
    {"partials", "frequency"},   {"partials", "amplitude"},  {"partials", "phase"},
    {"partials", "stereo"},      {"partials", "bandwidth"},  {"atoms", "position"},
    {"atoms", "position"},       {"atoms", "position"},      {"atoms", "position"},
    {"atoms", "amplitude"},      {"atoms", "phase"},         {"atoms", "stereo"},
    {"atoms", "stereo"},         {"noise", "time"},          {"noise", "gain"},
    {"noise", "envelope"},       {"noise", "coherence"},
}};

void transfer_header(Symbols& symbols, Quantised& model) {
  constexpr Int kLastFormat = static_cast<Int>(SampleFormat::kFloat64);
  symbols.uniform(Field::kHeader, model.rate, Int{1} << 20);
  symbols.natural(Field::kHeader, {0}, model.channels, {1, limits::kMaxChannels});
  symbols.natural(Field::kHeader, {1}, model.length, {0, kSampleBounds.most});
  try {
    limits::check_sound(model.rate, model.channels, model.length);
  } catch (const Error& error) {
    throw Error(std::string("the stream is damaged: ") + error.what());
  }
  symbols.natural(Field::kHeader, {2}, model.source_format, {0, kLastFormat});
  symbols.difference(Field::kHeader, {3}, model.unit, 0, {-2000, 2000});
}

void transfer_onsets(Symbols& symbols, std::vector<QuantisedOnset>& onsets) {
  symbols.list(Field::kOnsetTime, 1, onsets, 0, [&](std::size_t n) {
    QuantisedOnset& onset = onsets[n];
    if (n == 0) {
      symbols.difference(Field::kOnsetTime, {0}, onset.sample, 0, kSampleBounds);
    } else {
      symbols.natural(Field::kOnsetTime, {0}, onset.sample,
                      {onsets[n - 1].sample, kSampleBounds.most});
    }
    onset.impulsive = symbols.flag(Field::kOnsetKind, {127}, onset.impulsive);
    Int recent = 0;
    for (Int band = 0; band < std::ssize(kOnsetBandsHz); ++band) {
      const bool marked =
          symbols.flag(Field::kOnsetKind, {band, recent}, (onset.marks >> band & 1) != 0);
      onset.marks |= Int{marked} << band;
      recent = (2 * recent + Int{marked}) % 8;
    }
  });
}

void transfer_transients(Symbols& symbols, Quantised& model) {
  constexpr Bounds kEnvelopeBounds{0, 600};
  auto& transients = model.transients;
  symbols.list(Field::kTransientTime, 1, transients, 0, [&](std::size_t n) {
    QuantisedTransient& transient = transients[n];
    symbols.difference(Field::kTransientTime, {0}, transient.sample,
                       n == 0 ? 0 : transients[n - 1].sample, kSampleBounds);
    symbols.natural(Field::kTransientEnvelope, {0}, transient.attack, kEnvelopeBounds);
    symbols.natural(Field::kTransientEnvelope, {1}, transient.decay, kEnvelopeBounds);
    Int below = 0;
    PhasorHint hint;
    symbols.list(Field::kTransientFrequency, 127, transient.sinusoids, 1, [&](std::size_t s) {
      QuantisedSinusoid& sinusoid = transient.sinusoids[s];
      symbols.natural(Field::kTransientFrequency, {0, transient.decay / 16}, sinusoid.frequency,
                      {below, kIndexBounds.most});
      below = sinusoid.frequency;
      transfer_phasor(symbols, Field::kTransientMagnitude, sinusoid.phasor, model.channels, hint);
      hint.remember(sinusoid.phasor);
    });
  });
}

void transfer(Symbols& symbols, Quantised& model) {
  transfer_header(symbols, model);
  transfer_onsets(symbols, model.onsets);
  transfer_transients(symbols, model);
  transfer_partials(symbols, model);
  transfer_atoms(symbols, model);
  transfer_noise(symbols, model.noise, model.channels);
}

}  // namespace

void PhasorHint::remember(const Phasor& phasor) {
  near_magnitude = magnitude = phasor.magnitude;
  lead = phasor.lead;
  if (!phasor.sides.empty()) side = {phasor.sides[0], phasor.sides[1]};
}

void transfer_phasor(Symbols& symbols, Field fields, Phasor& phasor, Int channels,
                     const PhasorHint& hint) {
  const auto field = [fields](int offset) {
    return static_cast<Field>(static_cast<int>(fields) + offset);
  };
  symbols.natural(
      fields,
      {hint.place, size_class(hint.near_magnitude, 20), size_class(hint.wide_magnitude, 20)},
      phasor.magnitude, kMagnitudeBounds);
  symbols.uniform(field(1), phasor.phase, 4 * phasor.magnitude);
  if (channels == 1) return;
  symbols.natural(field(2), {hint.lead, hint.place}, phasor.lead, {0, 2 * channels - 1});
  phasor.sides.resize(2 * (channels - 1));
  const Int size = size_class(phasor.magnitude, 15);
  for (std::size_t n = 0; n < phasor.sides.size(); ++n) {
    const Int part = n % 2;
    const Int expected = n < 2 ? 2 * hint.side[part] * phasor.magnitude / hint.magnitude : 0;
    const Int before = n == 0 ? 0 : 1 + size_class(std::abs(phasor.sides[n - 1]), 8);
    symbols.difference(
        field(3),
        {2 * size + part, 2 * signed_class(expected, 12) + (phasor.lead == hint.lead),
         2 * before + (phasor.lead > 0), hint.place},
        phasor.sides[n], 0, kSideBounds);
  }
}

std::string pack(Quantised model) {
  Symbols symbols;
  transfer(symbols, model);
  return symbols.finish();
}

Quantised unpack(std::string_view bytes, std::vector<BitCount>* spent) {
  Symbols symbols(bytes);
  Quantised model;
  transfer(symbols, model);
  symbols.finish();
  if (spent == nullptr) return model;
  const auto bits = symbols.bits();
  for (std::size_t field = 0; field < kFields; ++field) {
    const auto [layer, parameter] = kFieldNames[field];
    if (field == 0 || kFieldNames[field] != kFieldNames[field - 1])
      spent->push_back({layer, parameter});
    spent->back().bits += bits[field];
  }
  return model;
}

}  // namespace partita::coding
