#include "libmodel/dsp/spectra.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder::heap {
namespace {

struct Target {
  Frame frame;
  Spectra spectra;
  std::vector<Complex> last_fit;
};

std::vector<Target> read_targets(const Plan& plan, const Chunk& chunk) {
  const Grid grid(chunk, plan.size, plan.size / 8);
  AttackReader reader(plan, plan.size);
  std::vector<Target> targets;
  for (std::size_t n = 0; n < grid.count; ++n) {
    const Frame frame = plan.frame_at(grid[n]);
    // Long windows overlap enough at twice the hop.
    if (TUNE(SKIP, 1) && 4 * frame.window > 3 * plan.size && grid[n] / grid.hop % 2 != 0) continue;
    targets.push_back({frame, {}, {}});
    reader.read(frame, targets.back().spectra);
  }
  return targets;
}

}  // namespace

void project(const Plan& plan, int iterations, Chunk& chunk) {
  const float kMomentum = TUNE(MOM, 0.8);
  if (iterations == 0) return;
  std::vector<Target> targets = read_targets(plan, chunk);
  Stft stft(plan.size);
  OverlapAdd sum(chunk);
  Spectra spectra;
  std::vector<Complex> fit(stft.bins());
  for (int pass = 0; pass < iterations; ++pass) {
    sum.clear(chunk.first);
    for (auto& [frame, wanted, last_fit] : targets) {
      stft.analyse(chunk, frame.target, frame.window, spectra);
      spectra.cross(wanted, fit);
      if (pass == 0) last_fit = fit;
      for (std::size_t k = 0; k < fit.size(); ++k) {
        const Complex now = fit[k];
        fit[k] += kMomentum * (now - last_fit[k]);
        last_fit[k] = now;
      }
      dsp::normalise(fit);
      for (std::size_t c = 0; c < spectra.channels(); ++c) dsp::multiply(spectra[c], wanted[c], fit);
      stft.synthesise(spectra, frame.target, frame.window, sum);
    }
    sum.take(chunk);
  }
}

}  // namespace partita::vocoder::heap
