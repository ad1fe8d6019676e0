#include "libmodel/vocoder/engine/harmonic_lock.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita::vocoder {
namespace {

using heap::Plan;

class HeapPolicy final : public RotatingPolicy {
 public:
  HeapPolicy(std::shared_ptr<const Plan> plan, float pull)
      : RotatingPolicy(plan->source, plan->timeline, plan->size, plan->size / 8),
        plan_(std::move(plan)),
        reader_(*plan_, plan_->size),
        pull_(pull) {}

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    rotation_.follow_neighbours();
    lock_.pull(rotation_, plan_->periods.at(frame.source), pull_);
    rotation_.scale(reader_.correct(frame.target, spectra));
    rotation_.apply(spectra);
  }

 private:
  std::shared_ptr<const Plan> plan_;
  heap::FrameReader reader_;
  HarmonicLock lock_;
  float pull_;
};

}  // namespace

Method heap_method(const Task& task) {
  const Settings& settings = task.settings;
  const auto onsets = settings.on(kHeapAttacks) ? task.onsets : std::span<const Onset>();
  auto plan = std::make_shared<const Plan>(task.source, task.map, onsets, settings[kHeapWindow]);
  auto policy = std::make_unique<HeapPolicy>(plan, settings[kHeapLock]);
  if (!settings.on(kRules)) return {std::move(policy)};
  const auto refine = [plan, &settings](Chunk& chunk) {
    heap::project(*plan, settings.integer(kHeapIterations), chunk);
    if (settings.on(kHeapSharpen)) heap::sharpen(*plan, chunk);
    if (settings.on(kHeapNoise)) heap::renew_noise(*plan, chunk);
    if (settings.on(kHeapGain)) heap::match_bands(*plan, chunk);
    heap::paste_attacks(*plan, chunk);
  };
  return {std::move(policy), refine};
}

}  // namespace partita::vocoder
