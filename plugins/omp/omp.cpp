// Atoms by local orthogonal matching pursuit (after Mailhé, Gribonval, Bimbot and Vandergheynst).
// Each sweep transforms the remainder once, and then takes all of its strongest maxima in turn.
#include <algorithm>
#include <bit>

#include "libmodel/dsp/fft.hpp"
#include "libmodel/dsp/vectors.hpp"
#include "libmodel/dsp/window.hpp"
#include "plugins/omp/fit.hpp"
#include "plugins/support/audio.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kDensity{"density",   "atoms/s", 1, 20000, 800, "the most atoms in a second",
                             PARTITA_REAL};
constexpr Parameter kSnr{
    "snr", "dB", 0, 100, 45, "stop once the remainder is this far below the source", PARTITA_REAL};
constexpr Parameter kNeighbours{
    "neighbours",
    "",
    0,
    32,
    6,
    "how many atoms are fitted again with each new one; 0 is plain matching pursuit",
    PARTITA_INTEGER};

constexpr double kScaleSeconds[] = {0.0029, 0.0116, 0.0464, 0.186};
constexpr double kSweepShare = 0.25;  // of a sweep's strongest energy
constexpr int kMostSweeps = 60;

struct Candidate {
  dsp::GaborShape shape;
  double energy;
};

/// Adds the spectral maxima at one scale that reach `least`, which rises with the strongest.
void scan(const Audio& audio, const Segment& segment, std::size_t size, double& least,
          std::vector<Candidate>& found) {
  dsp::RealFft fft(size);
  const std::vector<float> window = dsp::hann(size);
  const auto length = static_cast<double>(size);
  std::vector<float> power(fft.bins());
  for (std::size_t centre = segment.begin; centre < segment.end; centre += size / 4) {
    std::fill(power.begin(), power.end(), 1e-30F);
    for (std::size_t c = 0; c < audio.channels(); ++c) {
      dsp::read_frame(audio[c], static_cast<std::int64_t>(centre - size / 2), window,
                      fft.samples());
      fft.forward();
      for (std::size_t k = 0; k < power.size(); ++k) power[k] += dsp::power(fft.spectrum()[k]);
    }
    // Nearer to either end, an atom would overlap its own image.
    for (std::size_t k = 2; k + 2 < power.size(); ++k) {
      const double energy = power[k] * (2 / norm_of(length));
      if (energy <= least || power[k] <= power[k - 1] || power[k] < power[k + 1]) continue;
      const double below = std::log(power[k - 1]) - std::log(power[k]);
      const double above = std::log(power[k + 1]) - std::log(power[k]);
      const double bin =
          static_cast<double>(k) + 0.5 * (below - above) / std::min(below + above, -1e-9);
      found.push_back({{static_cast<double>(centre), length, bin / length}, energy});
      least = std::max(least, kSweepShare * energy);
    }
  }
}

double own_energy(const Audio& audio, const Segment& segment) {
  double energy = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto own = audio[c].subspan(segment.begin, segment.end - segment.begin);
    energy += dsp::dot(own, own);
  }
  return energy;
}

/// Returns whether it took any atom.
bool sweep(LocalFit& fit, const Segment& segment, std::size_t most) {
  std::vector<Candidate> candidates;
  double least = 0;
  for (const double seconds : kScaleSeconds) {
    const auto size = std::bit_floor(static_cast<std::size_t>(1.41 * seconds * segment.rate));
    if (size >= 16) scan(fit.remainder(), segment, size, least, candidates);
  }
  std::erase_if(candidates, [&](const Candidate& c) { return c.energy < least; });
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const auto& a, const auto& b) { return a.energy > b.energy; });
  const std::size_t before = fit.atoms().size();
  for (const Candidate& candidate : candidates) {
    if (fit.atoms().size() == most) break;
    // One that an earlier atom has partly explained waits for the next sweep.
    if (fit.energy_of(candidate.shape) > 0.8 * candidate.energy) fit.add(candidate.shape);
  }
  return fit.atoms().size() > before;
}

void pursue(const Call& call, const Segment& segment) {
  const double seconds = static_cast<double>(segment.end - segment.begin) / segment.rate;
  const auto most = static_cast<std::size_t>(std::ceil(call[kDensity] * seconds));
  const double enough =
      own_energy(copy_of(segment, segment.source), segment) * dsp::db_to_power(-call[kSnr]);
  LocalFit fit(copy_of(segment, segment.remainder), call.count(kNeighbours));
  for (int round = 0; round < kMostSweeps && enough > 0; ++round) {
    if (fit.atoms().size() == most || own_energy(fit.remainder(), segment) <= enough ||
        !sweep(fit, segment, most))
      break;
  }
  for (const auto& [shape, phasors] : fit.atoms()) {
    call.add_atom(shape.centre / segment.rate, shape.length / segment.rate,
                  shape.turns * segment.rate, phasors);
  }
}

}  // namespace

PARTITA_PLUGIN(PARTITA_ATOMS, kSegmentStage<pursue>, "omp",
               "local orthogonal matching pursuit, by energy alone", kDensity, kSnr, kNeighbours)

}  // namespace partita::plugin
