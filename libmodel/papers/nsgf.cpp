// Ottosen and Dörfler (2017): a phase vocoder on nonstationary Gabor frames.
#include <algorithm>

#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/dsp/spectra.hpp"
#include "libmodel/papers/methods.hpp"
#include "libmodel/papers/parameters.hpp"
#include "libmodel/papers/regions.hpp"
#include "libmodel/papers/scale_frames.hpp"

namespace partita::vocoder {
namespace {

constexpr int kScales = 5;  // window lengths, as in the paper

/// Eq. 10: how far the vertex of a parabola through three levels lies from the middle one.
double peak_offset(std::span<const float> power, std::size_t peak) {
  if (peak == 0 || peak + 1 == power.size()) return 0;
  const double rise = dsp::power_to_db(power[peak]) - dsp::power_to_db(power[peak - 1]);
  const double fall = dsp::power_to_db(power[peak]) - dsp::power_to_db(power[peak + 1]);
  return rise + fall > 0 ? 0.5 * (rise - fall) / (rise + fall) : 0;
}

class NsgfPolicy final : public Policy {
 public:
  explicit NsgfPolicy(const Task& task)
      : Policy(task.source),
        timeline_(task.map, task.source),
        tolerance_(static_cast<float>(dsp::db_to_power(task.settings[kNsgfTolerance]))) {
    const int rate = task.source.rate();
    // The paper gives one set of sizes for 16 kHz and one for 44.1 kHz.
    const bool narrow = rate < 27000;
    const double chosen = task.settings[kNsgfWindow];
    shortest_ = frame_size(chosen > 0 ? chosen : narrow ? 96 / 16000.0 : 384 / 44100.0, rate);
    fewest_channels_ = shortest_ * (narrow ? 8 : 4);

    const Sample outside = to_samples(kLeadIn, rate) + static_cast<Sample>(longest_window());
    edges_.push_back(-outside);
    for (const double time : onsets::spectral_flux(task.source.whole(), task.settings)) {
      const Sample target = timeline_.target_at(to_samples(time, rate));
      if (target >= edges_.back() + static_cast<Sample>(shortest_)) edges_.push_back(target);
    }
    edges_.push_back(timeline_.target_at(task.source.length()) + outside);
  }

  [[nodiscard]] std::size_t longest_window() const override { return shortest_ << (kScales - 1); }

  Frame next_frame() override {
    if (next_ == windows_.size()) {
      if (edge_ + 1 == edges_.size()) edges_.push_back(edges_.back() + 64 * shortest_);
      windows_ = scale_frame(edges_[edge_], edges_[edge_ + 1], shortest_, kScales);
      ++edge_;
      next_ = 0;
    }
    const auto [target, length] = windows_[next_++];
    return {source_at(target), target, length, std::max(length, fewest_channels_)};
  }

  void modify(const Frame& frame, Spectra& spectra) override {
    now_.frame = frame;
    now_.spectra = spectra;
    now_.power.resize(spectra.bins());
    now_.turns.assign(spectra.bins(), 0);
    spectra.power(now_.power);
    find_regions(now_.power, now_.peak_of);
    if (!last_.turns.empty()) propagate(next_ == 1);
    phasors_.resize(spectra.bins());
    dsp::from_turns(phasors_, now_.turns);
    spectra.multiply(phasors_);
    std::swap(now_, last_);
  }

 private:
  struct State {
    Frame frame;
    Spectra spectra;
    std::vector<float> power, turns;
    std::vector<std::size_t> peak_of;
  };

  /// The hop after an onset is at ratio 1, and the rest of the way to the next makes up for it.
  [[nodiscard]] Sample source_at(Sample target) const {
    const Sample onset = windows_[0].centre;
    const Sample end = edges_[edge_];
    if (target == onset) return timeline_.source_at(target);
    const Sample held = windows_[1].centre;
    const Sample resume = timeline_.target_at(timeline_.source_at(onset) + held - onset);
    if (resume >= end) return timeline_.source_at(target);
    const double share = static_cast<double>(target - held) / (end - held);
    return timeline_.source_at(resume + std::llround(share * (end - resume)));
  }

  /// Eq. 11 for each peak, the same phase offset for its region, and at an onset eq. 12.
  void propagate(bool onset) {
    const auto hop = static_cast<double>(now_.frame.target - last_.frame.target);
    for (std::size_t k = 0; k < now_.turns.size();) {
      const std::size_t peak = now_.peak_of[k];
      const std::size_t before =
          last_.peak_of[(peak * last_.frame.size + now_.frame.size / 2) / now_.frame.size];
      Complex cross;
      for (std::size_t c = 0; c < now_.spectra.channels(); ++c) {
        cross += now_.spectra[c][peak] * std::conj(last_.spectra[c][before]);
      }
      // Counted from the frame's centre, every second bin has the opposite sign.
      const double in_source = std::arg(cross) / dsp::kTau + 0.5 * ((peak + before) % 2);
      const double wanted = (peak + peak_offset(now_.power, peak)) * hop / now_.frame.size;
      const double turns = peak == 0 ? 0 : last_.turns[before] + wanted - in_source;
      for (; k < now_.turns.size() && now_.peak_of[k] == peak; ++k) {
        const bool fresh = onset && now_.power[k] > tolerance_ * last_.power[before];
        now_.turns[k] = fresh ? 0 : static_cast<float>(turns - dsp::nearest(turns));
      }
    }
  }

  Timeline timeline_;
  float tolerance_;
  std::size_t shortest_ = 0, fewest_channels_ = 0;
  std::vector<Sample> edges_;  // the onsets in the output, and a mark beyond each end
  std::size_t edge_ = 0;       // the one that `windows_` lead up to
  std::vector<ScaledWindow> windows_;
  std::size_t next_ = 0;
  State now_, last_;
  std::vector<Complex> phasors_;
};

}  // namespace

Method nsgf_method(const Task& task) { return {std::make_unique<NsgfPolicy>(task)}; }

}  // namespace partita::vocoder
