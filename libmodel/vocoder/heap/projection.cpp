#include "libmodel/dsp/spectra.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

constexpr float kMomentum = 0.5;  // of the last step: more overshoots in so few passes
/// A frame this periodic gets only one iteration. Its phases are nearly right already, and its
/// magnitudes would bring back the source's rate of vibrato.
constexpr float kPeriodic = 0.97;

}  // namespace

void project(const StretchPlan& plan, int iterations, Chunk& chunk) {
  if (iterations == 0) return;
  const Grid grid(chunk, plan.size, plan.size / 4);
  const std::vector<Spectra> wanted = read_frames(plan, grid, plan.size);
  Stft stft(plan.size);
  OverlapAdd sum(chunk);
  Spectra spectra;
  std::vector<Complex> fit(stft.bins());
  std::vector<std::vector<Complex>> last_fits(grid.count);
  for (int pass = 0; pass < iterations; ++pass) {
    sum.clear(chunk.first);
    for (std::size_t n = 0; n < grid.count; ++n) {
      stft.analyse(chunk, grid[n], plan.size, spectra);
      if (pass == 0 || plan.voicing_at(grid[n]).periodicity < kPeriodic) {
        spectra.cross(wanted[n], fit);
        if (pass == 0) {
          last_fits[n] = fit;
        } else {
          dsp::add_momentum(fit, last_fits[n], kMomentum);
        }
        dsp::normalise(fit);
        for (std::size_t c = 0; c < spectra.channels(); ++c) {
          dsp::multiply(spectra[c], wanted[n][c], fit);
        }
      }
      stft.synthesise(spectra, grid[n], plan.size, sum);
    }
    sum.take(chunk);
  }
}

}  // namespace partita::vocoder::heap
