#include <algorithm>

#include "libmodel/vocoder/engine/close_tones.hpp"
#include "libmodel/vocoder/engine/edges.hpp"
#include "libmodel/vocoder/heap/close_tone_regions.hpp"
#include "libmodel/vocoder/heap/refinements.hpp"
#include "libmodel/vocoder/parameters.hpp"
#include "libmodel/vocoder/vocoder.hpp"

namespace partita::vocoder {
namespace {

using heap::StretchPlan;

/// What the first pass and the refinements share.
struct Work {
  StretchPlan plan;
  heap::CloseToneRegions close_tone_regions{plan};
};

class HeapPolicy final : public PhaseOffsetPolicy {
 public:
  HeapPolicy(std::shared_ptr<Work> work, const Settings& settings)
      : PhaseOffsetPolicy(work->plan.source, work->plan.timeline, work->plan.size,
                          work->plan.size / 8),
        work_(std::move(work)),
        reader_(work_->plan, stft_.size()),
        fine_(kLongWindow, stft_.size(), source_.rate(), source_.channels()),
        finest_(kLongestWindow, stft_.size(), source_.rate(), source_.channels()),
        pull_(settings[kHeapLock]),
        resolves_(settings.on(kHeapResolve)) {}

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    offsets_.follow_neighbours();
    lock_.pull({offsets_.power(), offsets_.frequency(), offsets_.turns()},
               work_->plan.voicing.at(frame.source),
               static_cast<double>(source_.rate()) / frame.size, pull_);
    const auto kept = reader_.correct(frame.target, spectra);
    offsets_.scale(kept);
    offsets_.apply(spectra);
    if (!resolves_) return;
    fine_.resolve(source_.around(frame.source), frame, kept, offsets_.turns(), spectra);
    // No prediction beyond the ends is good enough for this window.
    finest_.resolve(source_.bare_around(frame.source), frame, kept, offsets_.turns(), spectra);
    fine_.yield_to(finest_.shares());
    work_->close_tone_regions.record(frame.target, fine_.shares(), finest_.shares());
  }

 private:
  std::shared_ptr<Work> work_;
  heap::SourceFrames reader_;
  HarmonicLock lock_;
  CloseTones fine_, finest_;
  float pull_;
  bool resolves_;
};

std::vector<Onset> with_opening(std::span<const Onset> onsets, const Audio& source) {
  std::vector<Onset> all(onsets.begin(), onsets.end());
  std::erase_if(all, [](const Onset& onset) { return onset.time < 0; });
  if (!starts_with_sound(source)) return all;
  std::erase_if(
      all, [](const Onset& onset) { return onset.time < kOpeningSeconds && !onset.impulsive; });
  if (all.empty() || all.front().time >= kOpeningSeconds)
    all.emplace(all.begin())->impulsive = true;
  return all;
}

}  // namespace

Method heap_method(const Task& task) {
  const Settings& settings = task.settings;
  const auto onsets = settings.on(kHeapAttacks)
                          ? with_opening(task.onsets, opening_of(task.source.sound()))
                          : std::vector<Onset>();
  const std::shared_ptr<Work> work(
      new Work{{task.source, task.map, onsets, settings[kHeapWindow]}});
  auto policy = std::make_unique<HeapPolicy>(work, settings);
  if (!settings.on(kRules)) return {std::move(policy)};
  const auto refine = [work, &settings](Chunk& chunk) {
    const StretchPlan& plan = work->plan;
    const Chunk first_pass = chunk;
    heap::project(plan, settings.integer(kHeapIterations), chunk);
    if (settings.on(kHeapSharpen)) heap::sharpen(plan, chunk);
    if (settings.on(kHeapNoise)) heap::renew_noise(plan, chunk);
    if (settings.on(kHeapSmooth)) heap::smooth_voice(plan, chunk);
    if (settings.on(kHeapGain)) heap::match_bands(plan, chunk);
    if (settings.on(kHeapNoise)) heap::randomise_frozen_noise(plan, chunk);
    work->close_tone_regions.restore(first_pass, chunk);
    if (settings.on(kHeapGain)) heap::empty_gaps(plan, chunk);
    heap::paste_attacks(plan, chunk);
  };
  return {std::move(policy), refine};
}

}  // namespace partita::vocoder
