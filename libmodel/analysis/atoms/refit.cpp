#include "libmodel/analysis/atoms/refit.hpp"

namespace partita::atoms {

AtomRefit::AtomRefit(hearing::MaskingModel& masking, const AtomSpectra& shapes, FoundAtoms found)
    : blocks(found.size()), masking_(masking), shapes_(shapes) {
  dsp::parallel_for(found.size(), [&](std::size_t b) {
    // By frequency, so that the masking model's rows stay in the cache.
    std::ranges::stable_sort(
        found[b], {}, [](const FoundAtom& one) { return 512 * one.atom.bin / one.atom.length; });
    for (FoundAtom& one : found[b]) {
      FittedAtom& fitted = blocks[b].emplace_back(FittedAtom{std::move(one), {}});
      // The tabulated STFT omits the negative-frequency image, which matters this near to 0 Hz or
      // to the Nyquist frequency. Such an atom is not refitted.
      const GridAtom& atom = fitted.atom;
      const std::size_t from_end = std::min(atom.bin, atom.length / 2 - atom.bin);
      if (from_end < 2 || from_end * masking.size < atom.length) fitted.held = fitted.amplitudes;
    }
  });
}

void AtomRefit::round(double loudness, const Choice& choose) {
  const std::size_t channels = masking_.channels.size();
  analysis::even_then_odd(blocks.size(), [&](std::size_t b) {
    PlacedAtom placed(masking_, shapes_, loudness);
    std::vector<ChangeCost> costs(channels);
    std::vector<dsp::Complex> chosen(channels);
    for (std::size_t i = 0; i < blocks[b].size(); ++i) {
      FittedAtom& fitted = blocks[b][i];
      placed.place(fitted.atom);
      float weighted = 0;
      float power = 0;
      for (std::size_t c = 0; c < channels; ++c) {
        float weight = 0;
        costs[c] = placed.cost(c, weight);
        if (!fitted.held.empty())
          costs[c] = {2 * weight * (fitted.amplitudes[c] - fitted.held[c]), {}, weight, 0, weight};
        chosen[c] = fitted.amplitudes[c] + costs[c].best();
        weighted += weight * dsp::power(chosen[c]);
        power += dsp::power(chosen[c]);
      }
      if (power > 0) fitted.weight = weighted / power / (dsp::kHannEnergy * fitted.atom.length / 2);
      choose(b, i, costs, chosen);
      for (std::size_t c = 0; c < channels; ++c) {
        const dsp::Complex wanted = fitted.sounds ? chosen[c] : 0;
        if (wanted != fitted.amplitudes[c]) placed.add(c, wanted - fitted.amplitudes[c]);
        fitted.amplitudes[c] = wanted;
      }
    }
  });
}

void AtomRefit::settle(double least) {
  round(0, [&](std::size_t b, std::size_t i, std::span<const ChangeCost> costs,
               std::span<dsp::Complex> best) {
    FittedAtom& fitted = blocks[b][i];
    fitted.gain = 0;
    for (std::size_t c = 0; c < costs.size(); ++c) {
      const dsp::Complex now = fitted.amplitudes[c];
      fitted.gain += costs[c].at(-now) - costs[c].at(best[c] - now);
    }
    fitted.sounds = fitted.gain > least;
  });
}

}  // namespace partita::atoms
