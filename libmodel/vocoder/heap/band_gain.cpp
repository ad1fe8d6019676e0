#include <algorithm>
#include <array>

#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/band_spectrogram.hpp"
#include "libmodel/vocoder/engine/gate.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"

namespace partita::vocoder::heap {
namespace {

// As in hearing, higher bands get a finer time resolution.
constexpr std::array kResolutions{
    hearing::BandResolution{dsp::kLongWindowSeconds, 1.5, 0, HUGE_VAL, 0.015},
    hearing::BandResolution{0.03, 0.8, 100, HUGE_VAL, 0, 28},
    hearing::BandResolution{dsp::kShortWindowSeconds / 2, 2, 3000, HUGE_VAL, 0.004}};
constexpr float kLeastGain = 0.0316;  // -30 dB: cutting a smear is harmless
constexpr float kMostGain = 4;        // 12 dB: more would only raise what leaked into the band
constexpr float kQuietShare = 1e-9;   // of the loudest band's power: rounding error lies below it

void match(const StretchPlan& plan, const hearing::BandResolution& resolution, Chunk& chunk) {
  using hearing::BandSpectrogram;
  BandSpectrogram spectrogram(resolution, chunk, plan.source.rate());
  SourceFrames reader(plan, spectrogram.window());
  BandSpectrogram::Table gains =
      spectrogram.measure([&](Sample centre, Spectra& spectra) { reader.read(centre, spectra); });
  const BandSpectrogram::Table found = spectrogram.measure(chunk);
  const std::size_t bands = spectrogram.bands();
  for (std::size_t row = 0; row < gains.size(); row += bands) {
    const float floor =
        kQuietShare * std::ranges::max(std::span(found).subspan(row, bands)) + 1e-30F;
    for (std::size_t b = 0, at = row; b < bands; ++b, ++at) {
      const float gain = std::sqrt((gains[at] + floor) / (found[at] + floor));
      gains[at] = 1 + spectrogram.shares()[b] * (std::clamp(gain, kLeastGain, kMostGain) - 1);
    }
  }
  OverlapAdd sum(chunk);
  spectrogram.filter(gains, sum);
  sum.take(chunk);
}

}  // namespace

void match_bands(const StretchPlan& plan, Chunk& chunk) {
  for (const hearing::BandResolution& resolution : kResolutions) match(plan, resolution, chunk);
}

void empty_gaps(const StretchPlan& plan, Chunk& chunk) {
  const Sample step = plan.samples(Gate::kStepSeconds);
  const Sample reach = plan.samples(Gate::kReachSeconds);
  Gate gate(chunk.audio.channels());
  for (Sample end = step * (dsp::floor_div(chunk.first, step) + 2); end <= chunk.end();
       end += step) {
    const Sample centre = plan.timeline.source_at(end);
    gate.apply(chunk, end - step, end, plan.source.around(centre),
               std::min(plan.timeline.source_at(end - reach), centre - reach),
               std::max(plan.timeline.source_at(end + reach), centre + reach));
  }
}

}  // namespace partita::vocoder::heap
