#include "libmodel/coding/syntax.hpp"

#include <algorithm>

#include <partita/error.hpp>

#include "libmodel/coding/scales.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::coding {
namespace {

constexpr std::array<std::array<std::string_view, 2>, kFields> kFieldNames{{
    {"header", "shape"},         {"onsets", "time"},          {"onsets", "bands"},
    {"transients", "time"},      {"transients", "envelope"},  {"transients", "frequency"},
    {"transients", "amplitude"}, {"transients", "amplitude"}, {"transients", "phase"},
    {"transients", "stereo"},    {"transients", "stereo"},    {"voices", "time"},
    {"voices", "frequency"},     {"partials", "header"},      {"partials", "tags"},
    {"partials", "time"},        {"partials", "frequency"},   {"partials", "amplitude"},
    {"partials", "phase"},       {"partials", "stereo"},      {"partials", "bandwidth"},
    {"partials", "header"},      {"partials", "amplitude"},   {"partials", "amplitude"},
    {"partials", "phase"},       {"atoms", "position"},       {"atoms", "position"},
    {"atoms", "position"},       {"atoms", "position"},       {"atoms", "step"},
    {"atoms", "amplitude"},      {"atoms", "phase"},          {"atoms", "stereo"},
    {"atoms", "stereo"},         {"noise", "time"},           {"noise", "gain"},
    {"noise", "envelope"},       {"noise", "envelope"},       {"noise", "coherence"},
}};

constexpr Int kLastFormat = static_cast<Int>(SampleFormat::kFloat64);

void transfer_header(Symbols& symbols, Quantised& model) {
  symbols.uniform(Field::kHeader, model.rate, Int{1} << 20);
  symbols.natural(Field::kHeader, {0}, model.channels, {1, limits::kMaxChannels});
  symbols.natural(Field::kHeader, {1}, model.length, {0, kSampleBounds.most});
  check(model);
  symbols.natural(Field::kHeader, {2}, model.source_format, {0, kLastFormat});
  symbols.difference(Field::kHeader, {3}, model.unit, 0, {-2000, 2000});
}

/// Where a packet's onsets may lie. The first and the last also hold those outside the sound.
Bounds sample_bounds(const Quantised& model) {
  return {model.number == 0 ? kSampleBounds.least : model.first_sample(),
          model.number + 1 == model.packets() ? kSampleBounds.most : model.end_sample() - 1};
}

void transfer_onsets(Symbols& symbols, Quantised& model) {
  auto& onsets = model.onsets;
  const Bounds samples = sample_bounds(model);
  symbols.list(Field::kOnsetTime, 1, onsets, 0, [&](std::size_t n) {
    QuantisedOnset& onset = onsets[n];
    if (n == 0) {
      symbols.difference(Field::kOnsetTime, {0}, onset.sample, model.first_sample(), samples);
    } else {
      symbols.natural(Field::kOnsetTime, {0}, onset.sample, {onsets[n - 1].sample, samples.most});
    }
    onset.impulsive = symbols.flag(Field::kOnsetKind, {127}, onset.impulsive);
    Int recent = 0;
    for (Int band = 0; band < std::ssize(kOnsetBandsHz); ++band) {
      const bool marked =
          symbols.flag(Field::kOnsetKind, {band, recent}, (onset.marks >> band & 1) != 0);
      onset.marks |= Int{marked} << band;
      recent = (2 * recent + Int{marked}) % 8;
    }
    symbols.locate([&] {
      return BitRegion{1.0 * onset.sample / model.rate, 1.0 * onset.sample / model.rate, 0,
                       model.rate / 2.0};
    });
  });
}

void transfer_transients(Symbols& symbols, Quantised& model) {
  constexpr Bounds kEnvelopeBounds{0, 600};
  auto& transients = model.transients;
  symbols.list(Field::kTransientTime, 1, transients, 0, [&](std::size_t n) {
    QuantisedTransient& transient = transients[n];
    symbols.difference(Field::kTransientTime, {0}, transient.sample,
                       n == 0 ? model.first_sample() : transients[n - 1].sample, kSampleBounds);
    symbols.natural(Field::kTransientEnvelope, {0}, transient.attack, kEnvelopeBounds);
    symbols.natural(Field::kTransientEnvelope, {1}, transient.decay, kEnvelopeBounds);
    Int below = 0;
    Int step = 0;
    PhasorHint hint;
    symbols.list(Field::kTransientFrequency, 127, transient.sinusoids, 1, [&](std::size_t s) {
      QuantisedSinusoid& sinusoid = transient.sinusoids[s];
      symbols.natural(Field::kTransientFrequency, {0, transient.decay / 16}, sinusoid.frequency,
                      {below, kIndexBounds.most});
      below = sinusoid.frequency;
      if (model.version > 1) {
        symbols.difference(Field::kTransientStep, {s == 0}, sinusoid.phasor.step, step,
                           kStepBounds);
        step = sinusoid.phasor.step;
      }
      transfer_phasor(symbols, Field::kTransientMagnitude, sinusoid.phasor, model, hint);
      hint.remember(sinusoid.phasor);
      symbols.locate([&] {
        const TransientScale scale(transient, model.rate);
        const double time = 1.0 * transient.sample / model.rate;
        const double hz = sinusoid.frequency * scale.hz_step;
        return BitRegion{time, time + scale.attack + scale.decay, hz, hz};
      });
    });
  });
}

void transfer(Symbols& symbols, Quantised& model, Spending* spent) {
  if (spent != nullptr) symbols.watch(spent->regions);
  if (model.version == 1) transfer_header(symbols, model);
  transfer_onsets(symbols, model);
  transfer_transients(symbols, model);
  transfer_partials(symbols, model);
  if (model.version > 1) transfer_series(symbols, model);
  transfer_atoms(symbols, model);
  if (model.version == 1) {
    transfer_noise(symbols, model);
  } else {
    transfer_band_noise(symbols, model);
  }
  if (spent != nullptr) spent->fields = symbols.bits();
}

}  // namespace

void PhasorHint::remember(const QuantisedPhasor& phasor) {
  near_magnitude = magnitude = phasor.magnitude;
  lead = phasor.lead;
  if (!phasor.sides.empty()) side = {phasor.sides[0], phasor.sides[1]};
}

void transfer_phasor(Symbols& symbols, Field fields, QuantisedPhasor& phasor, const Header& header,
                     const PhasorHint& hint) {
  const Int channels = header.channels;
  const auto field = [fields](int offset) {
    return static_cast<Field>(static_cast<int>(fields) + offset);
  };
  symbols.natural(
      fields,
      {hint.place, size_class(hint.near_magnitude, 20), size_class(hint.wide_magnitude, 20)},
      phasor.magnitude, kMagnitudeBounds);
  symbols.uniform(field(1), phasor.phase, phase_count(header.version, phasor.magnitude));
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

std::string pack(Quantised& packet) {
  Statistics statistics = Statistics::fresh(packet.version);
  Symbols symbols(statistics);
  transfer(symbols, packet, nullptr);
  return symbols.finish();
}

Quantised unpack(std::string_view bytes, const Header& header, Int number, Spending* spent) {
  Statistics statistics = Statistics::fresh(header.version);
  Symbols symbols(statistics, bytes);
  Quantised packet;
  static_cast<Header&>(packet) = header;
  packet.number = number;
  transfer(symbols, packet, spent);
  symbols.finish();
  packet.link = symbols.slack();
  return packet;
}

void learn(Statistics& statistics, Quantised& packet) {
  Symbols symbols(statistics);
  transfer(symbols, packet, nullptr);
}

void check(const Header& header) {
  try {
    limits::check_sound(header.rate, header.channels, header.length);
  } catch (const Error& error) {
    throw Error(std::string("the stream is damaged: ") + error.what());
  }
  if (header.source_format > kLastFormat)
    throw Error("the stream is damaged: its format is unknown");
}

std::vector<BitCount> Spending::by_name() const {
  std::vector<BitCount> counts;
  for (std::size_t field = 0; field < kFields; ++field) {
    const auto [layer, parameter] = kFieldNames[field];
    auto count = std::ranges::find(counts, kFieldNames[field], [](const BitCount& named) {
      return std::array{named.layer, named.parameter};
    });
    if (count == counts.end()) count = counts.insert(count, {layer, parameter});
    count->bits += fields[field];
  }
  return counts;
}

}  // namespace partita::coding
