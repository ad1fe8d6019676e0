#include "libmodel/synthesis/loop_seams.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "libmodel/dsp/linear_prediction.hpp"
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"

namespace partita::synthesis {
namespace {

using dsp::Sample;

/// Half a turn of phase in this time detunes a tone by half a hertz.
constexpr double kPhaseGlideSeconds = 1;

/// Overwrites `samples` from `known` on with what the `available` ones before predict.
void predict(std::span<float> samples, std::size_t known, std::size_t available) {
  constexpr std::size_t kTraining = 8192, kOrder = 512;  // resolves the harmonics of a low note
  const std::size_t training = std::min(available, kTraining);
  dsp::extrapolate(
      samples, known,
      dsp::burg(samples.subspan(known - training, training), std::min(training / 3, kOrder)));
}

/// A stretch fades a sound's outermost samples, which would click in a loop that holds them. This
/// predicts the last `count` before `known` anew, unless they differ as an attack does.
void undo_edge_fade(std::span<float> samples, std::size_t known, std::size_t available,
                    std::size_t count) {
  constexpr double kFadeError = 0.25;  // in energy: that of a fade over half of them
  std::vector<float> predicted(samples.begin(), samples.begin() + known);
  predict(predicted, known - count, available - count);
  double energy = 0, error = 0;
  for (std::size_t n = known - count; n < known; ++n) {
    energy += dsp::square(predicted[n]);
    error += dsp::square(predicted[n] - samples[n]);
  }
  for (std::size_t n = known - count; n < known && error < kFadeError * energy; ++n)
    samples[n] =
        std::lerp(samples[n], predicted[n], vocoder::ramp(n, known - count, known - count / 2.0));
}

/// Continues the part of `chunk` that lies within a sound of `length` samples past its ends.
void continue_past_ends(dsp::Chunk& chunk, Sample length, Sample loop_start, Sample loop_end) {
  constexpr double kEdgeSeconds = 0.004;
  const Sample inside = std::min(chunk.end(), length) - std::max<Sample>(chunk.first, 0);
  const Sample edge = std::min(dsp::to_samples(kEdgeSeconds, chunk.audio.rate()), inside / 4);
  for (std::size_t c = 0; c < chunk.audio.channels(); ++c) {
    const std::span<float> samples = chunk.audio[c];
    for (const auto& [missing, margin] :
         {std::pair{chunk.end() - length, length - loop_end}, {-chunk.first, loop_start}}) {
      if (missing > 0) {
        if (margin < edge) undo_edge_fade(samples, samples.size() - missing, inside, edge);
        predict(samples, samples.size() - missing, inside);
      }
      std::reverse(samples.begin(), samples.end());
    }
  }
}

bool is_tone(std::span<const dsp::Complex> cross, std::size_t peak) {
  constexpr std::size_t kAround = 12;  // bins: three main lobes on each side
  constexpr float kProminence = 50;    // over the lower quartile; the peaks of noise reach about 10
  std::vector<float> around;
  for (std::size_t k = peak - std::min(peak, kAround); k < std::min(peak + kAround, cross.size());
       ++k)
    around.push_back(std::abs(cross[k]));
  const auto quartile = around.begin() + around.size() / 4;
  std::nth_element(around.begin(), quartile, around.end());
  return std::abs(cross[peak]) > kProminence * *quartile;
}

/// The phase, in turns, by which each bin of `ahead` leads `behind`. The bins of one spectral peak
/// share a value, or they would cancel where it wraps. Only tones get one: to turn the bins of
/// noise would smear every attack nearby.
std::vector<float> phase_leads(const dsp::Spectra& ahead, const dsp::Spectra& behind) {
  std::vector<dsp::Complex> cross(ahead.bins());
  ahead.cross(behind, cross);
  std::vector<float> turns(cross.size()), leads(cross.size());
  dsp::to_turns(turns, cross);
  for (std::size_t k = 0; k < cross.size(); ++k) {
    std::size_t peak = k;
    while (peak + 1 < cross.size() && std::norm(cross[peak + 1]) > std::norm(cross[peak])) ++peak;
    while (peak > 0 && std::norm(cross[peak - 1]) > std::norm(cross[peak])) --peak;
    if (is_tone(cross, peak)) leads[k] = turns[peak];
  }
  return leads;
}

class LoopCloser {
 public:
  LoopCloser(Sample start, Sample end, int rate, Sample length, BlockSink sink)
      : start_(start), end_(end), length_(length), sink_(std::move(sink)) {
    // Long enough to resolve a chord's tones, and about a third at the most of the loop.
    const Sample glide = std::min(dsp::to_samples(kPhaseGlideSeconds, rate), end - start);
    window_ = static_cast<Sample>(dsp::frame_size(static_cast<double>(glide) / 3 / rate, rate));
    glide_ = glide - window_ / 2;
    head_.first = start - window_ / 2;
    seam_.first = end - glide_ - window_;
  }

  void push(const Audio& block) {
    const Sample first = std::exchange(done_, done_ + static_cast<Sample>(block.length()));
    if (is_closed_) return sink_(block);
    if (head_.audio.channels() == 0) {
      head_.audio = Audio(block.rate(), block.channels(), window_);
      seam_.audio = Audio(block.rate(), block.channels(), 2 * (glide_ + window_));
    }
    head_.audio.add(block, first - head_.first);
    seam_.audio.add(block, first - seam_.first);
    if (done_ < head_.end())
      return pass_on(block, first, std::min({done_, head_.first, seam_.first}));
    if (first < head_.end()) {
      continue_past_ends(head_, length_, start_, end_);
      pass_on(block, first, std::min(head_.first, seam_.first));
      pass_on(head_.audio, head_.first, std::min(head_.end(), seam_.first));
    }
    pass_on(block, first, std::min(done_, seam_.first));
    if (done_ < std::min(seam_.end(), length_)) return;
    continue_past_ends(seam_, length_, start_, end_);
    for (std::size_t c = 0; c < block.channels(); ++c) {  // the two must agree where they overlap
      for (Sample n = std::max(head_.first, seam_.first); n < head_.end(); ++n)
        seam_.audio[c][n - seam_.first] = head_.audio[c][n - head_.first];
    }
    align_phases();
    fade_to_head();
    pass_on(seam_.audio, seam_.first, std::min(seam_.end(), length_));
    pass_on(block, first, done_);
    is_closed_ = true;
  }

 private:
  /// Sends what is due before sample `until` from `audio`, which begins at sample `origin`.
  void pass_on(const Audio& audio, Sample origin, Sample until) {
    if (until <= sent_) return;
    sink_(audio.slice(sent_ - origin, until - sent_));
    sent_ = until;
  }

  /// Turns each tone to the phase that it has at the start, slowly, and back again after the end.
  void align_phases() {
    dsp::Stft stft(window_);
    dsp::Spectra at_start, frame;
    stft.analyse(head_, start_, window_, at_start);
    stft.analyse(seam_, end_, window_, frame);
    const std::vector<float> leads = phase_leads(at_start, frame);
    std::vector<float> turns(leads.size());
    std::vector<dsp::Complex> phasors(leads.size());
    const dsp::Grid grid(seam_, window_, window_ / 4);
    dsp::OverlapAdd sum(seam_);
    for (std::size_t n = 0; n < grid.count; ++n) {
      const float share = vocoder::ramp(std::abs(grid[n] - end_), glide_, window_ / 4.0);
      for (std::size_t k = 0; k < turns.size(); ++k) turns[k] = share * leads[k];
      dsp::from_turns(phasors, turns);
      stft.analyse(seam_, grid[n], window_, frame);
      frame.multiply(phasors);
      stft.synthesise(frame, grid[n], window_, sum);
    }
    sum.take(seam_);
  }

  /// What still differs, such as noise, is cross-faded so that the two meet exactly.
  void fade_to_head() {
    constexpr double kFadeSeconds = 0.005;  // too short to double an attack
    const Sample reach = std::min(window_ / 4, dsp::to_samples(kFadeSeconds, seam_.audio.rate()));
    for (std::size_t c = 0; c < seam_.audio.channels(); ++c) {
      for (Sample n = 1 - reach; n < reach; ++n) {
        float& sample = seam_.audio[c][end_ + n - seam_.first];
        const float share = vocoder::smooth_step(vocoder::ramp(std::abs(n), reach, 0));
        sample += share * (head_.audio[c][start_ + n - head_.first] - sample);
      }
    }
  }

  Sample start_, end_, length_;
  Sample window_ = 0, glide_ = 0;
  BlockSink sink_;
  dsp::Chunk head_, seam_;  ///< the sound around the loop's start and around its end
  Sample done_ = 0, sent_ = 0;
  bool is_closed_ = false;
};

}  // namespace

BlockSink closing_loops(std::span<const Loop> loops, int rate, std::size_t length, BlockSink sink) {
  constexpr Sample kShortest = 64;        // samples, below which no window fits
  constexpr std::size_t kMostLoops = 16;  // as many as a WAV file holds
  // The first loop is the one that sustains, so it is closed last, and no other disturbs it.
  for (const Loop& loop : loops.first(std::min(loops.size(), kMostLoops))) {
    const auto all = static_cast<Sample>(length);
    const Sample start = std::max<Sample>(std::llround(loop.start * rate), 0);
    const Sample end = std::min<Sample>(std::llround(loop.end * rate), all);
    if (loop.direction == Loop::Direction::kAlternating || end - start < kShortest) continue;
    sink = [closer = std::make_shared<LoopCloser>(start, end, rate, all, std::move(sink))](
               const Audio& block) { closer->push(block); };
  }
  return sink;
}

}  // namespace partita::synthesis
