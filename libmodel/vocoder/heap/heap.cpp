#include "libmodel/analysis/onsets/detectors.hpp"
#include "libmodel/vocoder/engine/harmonic_lock.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/methods.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "libmodel/vocoder/tune.hpp"

namespace partita::vocoder {
namespace {

using heap::Plan;

class HeapPolicy final : public RotatingPolicy {
 public:
  HeapPolicy(std::shared_ptr<const Plan> plan, float pull)
      : RotatingPolicy(plan->source, plan->timeline, plan->size, plan->size / TUNE(OV, 8)),
        plan_(std::move(plan)),
        reader_(*plan_, plan_->size),
        pull_(pull) {}

  Frame next_frame() override { return plan_->frame_at(RotatingPolicy::next_frame().target); }

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    rotation_.follow_neighbours();
    const Period period = plan_->periods.at(frame.source);
    if (period.correlation > TUNE(NAC, 0.95)) {
      lock_.pull(rotation_, frame.size / period.samples, pull_);
    }
    const auto free = reader_.correct(frame, spectra);
    for (std::size_t k = 0; k < free.size(); ++k) rotation_.turns()[k] *= free[k];
    rotation_.apply(spectra);
  }

 private:
  std::shared_ptr<const Plan> plan_;
  heap::AttackReader reader_;
  HarmonicLock lock_;
  float pull_;
};

}  // namespace

Method heap_method(const Task& task) {
  const Settings& settings = task.settings;
  std::vector<Onset> onsets;
  if (settings.on(kHeapAttacks)) {
    onsets = task.onsets ? *task.onsets : onsets::detect(task.source.audio(), settings);
  }
  if (TUNE(ALL, 0)) for (auto& o : onsets) o.impulsive = true;
  auto plan = std::make_shared<const Plan>(task.source, task.map, onsets, settings[kHeapWindow]);
  const auto refine = [plan, &settings](Chunk& chunk) {
    heap::project(*plan, settings.integer(kHeapIterations), chunk);
    if (settings.on(kHeapNoise)) heap::renew_noise(*plan, chunk);
    if (settings.on(kHeapGain)) heap::match_bands(*plan, chunk);
    if (TUNE(PASTE, 1)) heap::paste_attacks(*plan, chunk);
  };
  return {std::make_unique<HeapPolicy>(plan, settings[kHeapLock]), refine};
}

}  // namespace partita::vocoder
