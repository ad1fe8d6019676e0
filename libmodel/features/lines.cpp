#include "libmodel/features/lines.hpp"

#include <algorithm>
#include <cmath>

#include "libmodel/dsp/math.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/model/components.hpp"
#include "libmodel/model/meixner.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::features {
namespace {

/// The first frame at `time` or later, or else the count.
std::size_t frame_from(const FrameGrid& grid, double time) {
  return std::clamp<double>(std::ceil(time / grid.hop) - grid.first, 0, grid.count);
}

/// As between two knots.
double amplitude_between(double from, double to, double share) {
  return from > 0 && to > 0 ? from * std::pow(to / from, share) : std::lerp(from, to, share);
}

void add_atom(LineFrames& frames, const FrameGrid& grid, const Component& atom) {
  const double duration = atom.end - atom.start;
  const std::size_t last = frame_from(grid, atom.end + kEventSeconds / 2);
  for (std::size_t n = frame_from(grid, atom.start - kEventSeconds / 2); n < last; ++n) {
    const double from = grid.time(n) - kEventSeconds / 2 - atom.start;
    const double share = dsp::hann_energy_share((from + kEventSeconds) / duration) -
                         dsp::hann_energy_share(from / duration);
    frames[n].push_back({static_cast<float>(atom.hz),
                         static_cast<float>(std::max(share, 0.0) * atom.energy / kEventSeconds),
                         static_cast<float>(1.5 / duration)});
  }
}

void add_transient(LineFrames& frames, const FrameGrid& grid, const Rows& model,
                   const Transient& transient) {
  const double end = transient.time + meixner_seconds(transient.attack, transient.decay);
  const std::size_t last = frame_from(grid, end);
  for (std::size_t n = frame_from(grid, transient.time - kEventSeconds / 2); n < last; ++n) {
    const auto sample_at = [&](double offset) -> std::size_t {
      return std::max(grid.time(n) + offset - transient.time, 0.0) * model.rate;
    };
    const std::size_t first = sample_at(-kEventSeconds / 2);
    const std::size_t count = sample_at(kEventSeconds / 2) - first;
    if (count == 0) continue;
    const std::vector<float> envelope =
        meixner(transient.attack, transient.decay, model.rate, first, count);
    const double mean_square = dsp::dot(envelope, envelope) / (kEventSeconds * model.rate);
    for (std::size_t s = 0; s < transient.frequency.size(); ++s) {
      const double peak = row_amplitude(transient.amplitude, s, model.channels);
      frames[n].push_back({transient.frequency[s],
                           static_cast<float>(mean_square * peak * peak / 2),
                           static_cast<float>(1 / (dsp::kPi * transient.decay))});
    }
  }
}

}  // namespace

LineFrames partial_lines(const Rows& model, const FrameGrid& grid) {
  LineFrames frames(grid.count);
  const Partials& partials = model.partials;
  const Knots& knots = partials.knots;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    for (std::size_t k = partials.offsets[p]; k + 1 < partials.offsets[p + 1]; ++k) {
      const std::size_t last = frame_from(grid, knots.time[k + 1]);
      for (std::size_t n = frame_from(grid, knots.time[k]); n < last; ++n) {
        const double share = std::clamp(
            (grid.time(n) - knots.time[k]) / (knots.time[k + 1] - knots.time[k]), 0.0, 1.0);
        const double amplitude =
            amplitude_between(row_amplitude(knots.amplitude, k, model.channels),
                              row_amplitude(knots.amplitude, k + 1, model.channels), share);
        const float hz = std::lerp(knots.frequency[k], knots.frequency[k + 1], share);
        if (2 * hz >= model.rate) continue;
        frames[n].push_back({hz, static_cast<float>(amplitude * amplitude / 2), 0,
                             tag_of(partials.voice, p), tag_of(partials.harmonic, p)});
      }
    }
  }
  return frames;
}

LineFrames event_lines(const Rows& model, const FrameGrid& grid) {
  LineFrames frames(grid.count);
  for (std::size_t n = 0; n < model.atoms.size(); ++n) {
    if (2 * model.atoms.frequency[n] < model.rate) add_atom(frames, grid, atom_component(model, n));
  }
  for (const Transient& transient : model.transients) add_transient(frames, grid, model, transient);
  return frames;
}

void add_density(std::span<float> density, std::span<const double> hz, const SpectralLine& line,
                 double spacing) {
  const std::size_t above = std::lower_bound(hz.begin() + 1, hz.end() - 1, line.hz) - hz.begin();
  const double reach = std::max<double>({spacing, line.width, hz[above] - hz[above - 1]});
  std::size_t n = above;
  while (n > 0 && hz[n - 1] > line.hz - reach) --n;
  for (; n < hz.size() && hz[n] < line.hz + reach; ++n)
    density[n] += line.power * std::max(reach - std::abs(hz[n] - line.hz), 0.0) / (reach * reach);
}

}  // namespace partita::features
