#include "libmodel/papers/derrien/decomposition.hpp"

#include <map>
#include <numeric>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/resampler.hpp"
#include "libmodel/papers/derrien/frame_pursuit.hpp"
#include "libmodel/papers/derrien/parameters.hpp"

namespace partita::derrien {
namespace {

using dsp::Sample;

// Neighbouring tasks both run the 14 frames that they share, which at this size costs 5 %.
constexpr Sample kHopsPerTask = 256;
constexpr float kWindowSum = kFrame / (2.0F * kHop);  // of the Hann windows over any one sample

/// A sound at `kRate`.
struct Lowered {
  Lowered(const Audio& sound, Sample first) : origin(static_cast<double>(first) / sound.rate()) {
    // It begins on a moment at which both rates have a sample.
    const int common = std::gcd(sound.rate(), kRate);
    const Sample periods = dsp::floor_div(first, Sample{sound.rate() / common});
    const Sample lead = first - periods * (sound.rate() / common);
    const std::size_t length = lead + sound.length();
    audio = dsp::resample(sound.slice(-lead, length), kRate, length * kRate / sound.rate() + 1);
    start = periods * (kRate / common);
  }

  double origin;  ///< s, where the sound began in the recording
  Audio audio;
  Sample start;  ///< where `audio` begins in the recording, at `kRate`
};

/// The atoms centred on the recording's hops from `first` up to `last`.
Atoms atoms_on(Sample first, Sample last, const Lowered& sound, FramePursuit& pursuit) {
  const std::size_t channels = sound.audio.channels();
  std::map<std::array<Sample, 3>, std::vector<dsp::Complex>> sums;  // by centre, scale and bin
  for (Sample frame = first * kHop - (kFrame - kHop); frame < (last - 1) * kHop; frame += kHop) {
    const Picks picks = pursuit.run(sound.audio, frame - sound.start);
    for (std::size_t n = 0; n < picks.waveforms.size(); ++n) {
      const auto [centre, scale, bin] = picks.waveforms[n];
      if (frame + centre < first * kHop || frame + centre >= last * kHop) continue;
      auto& sum = sums.try_emplace({frame + centre, scale, bin}, channels).first->second;
      for (std::size_t c = 0; c < channels; ++c) sum[c] += picks.amplitudes[n * channels + c];
    }
  }
  Atoms atoms;
  for (const auto& [waveform, sum] : sums) {
    const auto [centre, scale, bin] = waveform;
    atoms.time.push_back(static_cast<double>(centre) / kRate - sound.origin);
    atoms.duration.push_back(static_cast<float>(scale) / kRate);
    atoms.frequency.push_back(static_cast<float>(1.0 * bin * kRate / scale));
    for (const dsp::Complex amplitude : sum) {
      atoms.amplitude.push_back(std::abs(amplitude) / kWindowSum);
      atoms.phase.push_back(std::arg(amplitude));
    }
  }
  return atoms;
}

Atoms atoms_of_segment(const analysis::Segment& segment, const Settings& settings) {
  // An atom centred further than this from the own samples is dropped, or sounds on none of them.
  constexpr double kReach = 0.5 * kFrame / kRate;
  const double rate = segment.remainder.rate();
  return decompose(segment.remainder, segment.first, segment.begin / rate - kReach,
                   segment.end / rate + kReach, settings);
}

}  // namespace

Atoms decompose(const Audio& sound, std::int64_t first, double from, double to,
                const Settings& settings) {
  const Lowered lowered(sound, first);
  const auto hop_at = [&](double time) {
    return static_cast<Sample>(std::ceil((lowered.origin + time) * kRate / kHop));
  };
  const Sample begin = hop_at(from), end = std::max(hop_at(to), begin);
  std::vector<Atoms> parts((end - begin + kHopsPerTask - 1) / kHopsPerTask);
  dsp::parallel_for(parts.size(), [&](std::size_t task) {
    FramePursuit pursuit(sound.channels(), sound.rate() / 2.0, settings);
    const Sample own = begin + static_cast<Sample>(task) * kHopsPerTask;
    parts[task] = atoms_on(own, std::min(own + kHopsPerTask, end), lowered, pursuit);
  });
  Atoms atoms;
  for (Atoms& part : parts) {
    atoms.append(part, 0, part.size());
    part = {};
  }
  return atoms;
}

}  // namespace partita::derrien

std::vector<partita::analysis::Estimator> partita::analysis::paper_estimators() {
  using namespace derrien;
  return {{.name = "derrien",
           .summary = "matching pursuit on each frame, below 5.5 kHz, with no budget (Derrien)",
           .parameters = {kSnr, kCorrelation, kFilter},
           .run = AtomStage(atoms_of_segment),
           .needs_neighbours = false}};
}
