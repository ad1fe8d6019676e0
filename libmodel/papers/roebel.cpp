// Röbel (2003): the peaks of an attack are held back until it reaches the centre of the window,
// and then all take the source's phase in one frame.
#include <algorithm>

#include "libmodel/analysis/onsets/parameters.hpp"
#include "libmodel/analysis/onsets/transient_peaks.hpp"
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/papers/methods.hpp"
#include "libmodel/papers/parameters.hpp"
#include "libmodel/papers/regions.hpp"
#include "libmodel/vocoder/engine/phase_offsets.hpp"

namespace partita::vocoder {
namespace {

using onsets::TransientPeaks;

/// The hop in the source: an eighth of the window, or less under a stretch.
double source_hop(const Task& task, std::size_t size) {
  const double seconds = task.source.sound().seconds();
  return size / 8.0 / std::max(task.map.to_target(seconds) / seconds, 1.0);
}

class RoebelPolicy final : public PhaseOffsetPolicy {
 public:
  RoebelPolicy(const Task& task, std::size_t size)
      : PhaseOffsetPolicy(task.source, Timeline(task.map, task.source), size, size / 8),
        peaks_(source_.rate(), size, std::max(source_hop(task, size), size / 128.0), task.settings),
        gain_(static_cast<float>(task.settings[kRoebelGain])),
        ramped_(TransientPeaks::ramped(dsp::hann(size)), size),
        last_(source_.channels(), ramped_.bins()),
        moment_(ramped_.bins()),
        frequency_(ramped_.bins()),
        cross_(ramped_.bins()) {}

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    measure_moments(frame, spectra);
    const TransientPeaks::State state = peaks_.next(offsets_.power(), moment_);
    const auto transient = peaks_.bins();
    const auto turns = offsets_.turns();
    find_regions(offsets_.power(), peak_of_);
    for (std::size_t k = 0; k < turns.size(); ++k) turns[k] = turns[peak_of_[k]];
    if (state == TransientPeaks::State::kReset) {
      for (std::size_t k = 0; k < turns.size(); ++k) turns[k] = transient[k] != 0 ? 0 : turns[k];
    }
    offsets_.apply(spectra);

    const double turns_per_bin = static_cast<double>(frame.target - last_target_) / frame.size;
    for (std::size_t k = 0; k < turns.size(); ++k) {
      if (transient[k] == 0 || state != TransientPeaks::State::kAttack) {
        frequency_[k] = offsets_.frequency()[k];
        continue;
      }
      const auto step = std::polar<float>(1, dsp::wrap(dsp::kTau * frequency_[k] * turns_per_bin));
      for (std::size_t c = 0; c < spectra.channels(); ++c) spectra[c][k] = last_[c][k] * step;
    }
    last_ = spectra;
    last_target_ = frame.target;

    if (state != TransientPeaks::State::kReset) return;
    // This makes up for the earlier frames, which added nothing to the attack.
    for (std::size_t c = 0; c < spectra.channels(); ++c) {
      for (std::size_t k = 0; k < turns.size(); ++k) spectra[c][k] *= transient[k] != 0 ? gain_ : 1;
    }
  }

 private:
  /// Each bin's power times its group delay.
  void measure_moments(const Frame& frame, const Spectra& spectra) {
    const Source::Piece piece = source_.around(frame.source);
    std::ranges::fill(cross_, Complex{});
    for (std::size_t c = 0; c < spectra.channels(); ++c) {
      dsp::add_cross(cross_, ramped_.spectrum_around(piece.audio[c], frame.source - piece.first),
                     spectra[c]);
    }
    const float scale = 4.0F / frame.size;  // as in `Stft`
    for (std::size_t k = 0; k < moment_.size(); ++k) moment_[k] = scale * cross_[k].real();
  }

  TransientPeaks peaks_;
  float gain_;
  dsp::Framer ramped_;
  Spectra last_;  // as it went out
  Sample last_target_ = 0;
  std::vector<float> moment_, frequency_;
  std::vector<Complex> cross_;
  std::vector<std::size_t> peak_of_;
};

}  // namespace

Method roebel_method(const Task& task) {
  const std::size_t size = frame_size(task.settings[onsets::kRoebelWindow], task.source.rate());
  return {std::make_unique<RoebelPolicy>(task, size)};
}

}  // namespace partita::vocoder
