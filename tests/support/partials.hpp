// Small models made by hand, and questions about the partials of a model.
#pragma once

#include <algorithm>
#include <vector>

#include <partita/analysis.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::test {

/// amplitude * cos(phase + 2 pi hz (t - start)) in every channel, with a knot every 50 ms.
inline Partial steady_partial(double start, double end, double hz, float amplitude,
                              double phase = 0, std::size_t channels = 1) {
  Partial partial;
  const long pieces = std::max(std::lround((end - start) / 0.05), 1L);
  for (long k = 0; k <= pieces; ++k) {
    const double age = (end - start) * static_cast<double>(k) / static_cast<double>(pieces);
    partial.time.push_back(start + age);
    partial.frequency.push_back(static_cast<float>(hz));
    partial.amplitude.insert(partial.amplitude.end(), channels, amplitude);
    partial.phase.insert(partial.phase.end(), channels,
                         static_cast<float>(dsp::wrap(phase + dsp::kTau * hz * age)));
  }
  return partial;
}

inline Model silent_model(double seconds, std::size_t channels = 1, int rate = 44100) {
  Model model;
  model.rate = rate;
  model.channels = channels;
  model.length = std::lround(seconds * rate);
  return model;
}

/// Options that leave out the atoms and the noise.
inline AnalysisOptions without_atoms_or_noise() {
  AnalysisOptions options;
  options.settings.set(analysis::kAtomsEnabled, 0).set(analysis::kNoiseEnabled, 0);
  return options;
}

/// The partials that hold at least `share` of the energy of all, by their first frequency.
inline std::vector<Partial> main_partials(const Model& model, double share = 1e-3) {
  std::vector<Partial> all;
  double total = 0;
  for (std::size_t p = 0; p < model.partials.size(); ++p) {
    total += energy(all.emplace_back(model.partials.at(p)));
  }
  std::erase_if(all, [&](const Partial& p) { return energy(p) < share * total; });
  std::sort(all.begin(), all.end(),
            [](const Partial& a, const Partial& b) { return a.frequency[1] < b.frequency[1]; });
  return all;
}

inline double hz_at(const Partial& partial, double time) {
  Knots knot;
  append_knot_at(knot, partial, time);
  return knot.frequency[0];
}

}  // namespace partita::test
