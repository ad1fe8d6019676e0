#include "libmodel/vocoder/vocoder.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "libmodel/vocoder/engine/edges.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "libmodel/vocoder/pitch/envelope.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"
#include "libmodel/vocoder/pitch/top_band.hpp"

namespace partita::vocoder {
namespace {

void copy(const AudioSource& source, std::size_t length, const BlockSink& sink) {
  constexpr std::size_t kBlock = 1 << 16;
  for (std::size_t first = 0; first < length; first += kBlock) {
    sink(source.slice(static_cast<Sample>(first), std::min(kBlock, length - first)));
  }
}

/// Prepares a stretched chunk for resampling. It shifts the spectral envelope so that resampling
/// will bring it to `warp.formant`, and removes what a varying speed would alias.
void prefilter(const Source& sound, const Timeline& timeline, const Warp& warp, Chunk& chunk) {
  const std::size_t window = frame_size(kEnvelopeSeconds, sound.rate());
  Stft stft(frame_size(kEnvelopeSeconds * 4 / 3, sound.rate()));
  EnvelopeShifter shifter(stft.size(), window, sound.rate());
  const Grid grid(chunk, window, window / 4);
  const bool gliding = !warp.pitch.is_constant();
  OverlapAdd sum(chunk);
  Spectra spectra;
  std::vector<float> power(stft.bins()), gains(stft.bins());
  for (std::size_t n = 0; n < grid.count; ++n) {
    const Sample centre = timeline.source_at(grid[n]);
    const double time = static_cast<double>(centre) / sound.rate();
    const double shift = warp.formant.at(time) / warp.pitch.at(time);
    std::ranges::fill(gains, 1.0F);
    if (std::abs(shift - 1) > 1e-6) {
      stft.analyse(sound, centre, window, spectra);
      spectra.power(power);
      shifter.gains(power, static_cast<float>(shift), gains);
    }
    if (gliding) band_limit(warp.pitch.at(time), gains);
    stft.analyse(chunk, grid[n], window, spectra);
    spectra.multiply(gains);
    stft.synthesise(spectra, grid[n], window, sum);
  }
  sum.take(chunk);
}

/// The steps that follow resampling: filling the top band, and fading the edges.
class Finisher {
 public:
  Finisher(const Source& sound, const Job& job)
      : sound_(sound), warp_(job.warp), edges_(job.length, job.warp) {
    edges_.see_start(opening_of(sound.sound()));
    edges_.see_end(ending_of(sound.sound()));
    if (warp_.formant != warp_.pitch) top_.emplace(sound.rate(), sound.channels());
  }

  Audio finish(const Audio& next) {
    Chunk block{next, done_};
    done_ = block.end();
    while (top_) {
      const Chunk& noise = top_->finished();
      if (!top_->silent()) block.audio.add(noise.audio, noise.first - block.first);
      if (noise.end() >= block.end()) break;
      const double time = warp_.time.to_source(static_cast<double>(top_->centre()) / sound_.rate());
      const Sample centre = to_samples(time, sound_.rate());
      top_->advance(sound_.around(centre), centre, warp_.pitch.at(time), warp_.formant.at(time));
    }
    edges_.fade(block);
    return std::move(block.audio);
  }

 private:
  const Source& sound_;
  const Warp& warp_;
  Edges edges_;
  std::optional<TopBand> top_;
  Sample done_ = 0;
};

}  // namespace

void vocode(const AudioSource& source, const Job& job, const BlockSink& sink, MakeMethod make) {
  std::size_t delivered = 0;
  const BlockSink counted = [&](const Audio& block) {
    sink(block);
    delivered += block.length();
    if (job.progress) job.progress(static_cast<double>(delivered) / job.length);
  };
  const Warp warp = with_rounded_steps(job.warp);
  if (job.length == 0 || source.length == 0 || (warp.is_identity() && job.settings.on(kBypass))) {
    return copy(source, job.length, counted);
  }

  const TimeMap reading = reading_map(warp, static_cast<double>(job.length) / source.rate);
  const TimeMap map = warp.time.then(reading);
  const Source sound(source);
  const Timeline timeline(map, sound);
  Method method = make({sound, map, job.settings, job.onsets});
  method.rules = job.settings.on(kRules);
  if (warp.formant != warp.pitch || !warp.pitch.is_constant()) {
    method.refine = [&, refine = std::move(method.refine)](Chunk& chunk) {
      if (refine) refine(chunk);
      prefilter(sound, timeline, warp, chunk);
    };
  }
  Finisher finisher(sound, job);
  const BlockSink finished = [&](const Audio& block) { counted(finisher.finish(block)); };
  if (reading.is_identity()) return run(method, job.length, finished);
  const auto resampler = resampler_for(reading, source.rate, source.channels, job.length, finished);
  run(method, resampler->input_length(),
      [&resampler](const Audio& block) { resampler->push(block); });
}

std::vector<ParameterSpec> parameters() {
  return {kBypass,         kRules,       kHeapWindow, kHeapAttacks, kHeapLock, kHeapResolve,
          kHeapIterations, kHeapSharpen, kHeapNoise,  kHeapSmooth,  kHeapGain};
}

}  // namespace partita::vocoder
