// Slides the stages along a sound. A pass takes on a segment as soon as the earlier layers around
// it are complete, so no thread waits for a stage to end, and only a window of the model is in
// memory.
#include <algorithm>
#include <cmath>
#include <deque>
#include <mutex>
#include <utility>

#include <partita/analysis.hpp>

#include "libmodel/analysis/notes/storing.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/joining.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/analysis/stage_runner.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/progress.hpp"
#include "libmodel/dsp/thread_count.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/numbers.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/params/settings_log.hpp"
#include "libmodel/synthesis/mixing.hpp"

namespace partita {
namespace analysis {
namespace {

/// In the order in which a segment meets them. For atoms, neighbours take turns, so that the later
/// one sees the atoms that reach across their boundary.
enum Pass { kOnsetPass, kTransientPass, kPartialPass, kEvenAtomPass, kOddAtomPass, kNoisePass };
constexpr std::size_t kPasses = kNoisePass + 1;

struct PassPlan {
  double margin_seconds = 0;
  double cost = 0;  ///< its rough share of the time; 0 if it is off
};

constexpr PassPlan kOnsetPlan{0.5, 1};

constexpr double kClosestOnsets = 0.002;  // s; closer, two segments have found the same one

/// What the passes have found in one segment, until it is handed on.
struct Findings {
  std::vector<Onset> onsets;
  std::vector<Transient> transients;
  partials::Found partials;
  Atoms atoms;
  Noise noise;
  Audio residual;
  std::size_t spent = 0;   ///< numbers
  double end = -HUGE_VAL;  ///< s, when its transients and atoms have died away
  std::array<bool, kPasses> finished{};
};

/// How far the first pass may run ahead of what has been handed on. Each pass trails the one before
/// by up to two segments and a margin, and the rest is work for every thread.
double window_seconds(double segment_seconds) {
  constexpr double kMarginsSeconds = 30;
  constexpr std::size_t kTrailingSegments = 20;
  return kMarginsSeconds +
         segment_seconds * static_cast<double>(kTrailingSegments + 2 * dsp::thread_count());
}

/// Takes what `known` renders out of the remainder, whose margins stay silent beyond the recording.
void subtract(const Rows& known, Segment& segment) {
  Audio& remainder = segment.remainder;
  const std::int64_t from = std::max<std::int64_t>(segment.first, 0);
  const std::size_t to = std::min(segment.first + remainder.length(), segment.recording_length);
  Audio explained(remainder.rate(), remainder.channels(), to - from);
  synthesis::waveform_renderer(known)(explained, from);
  remainder.add(explained, from - segment.first, -1);
}

/// Refuses what cannot be analysed, before any work is done.
Rows checked_blank(const AudioSource& source, const AnalysisOptions& options) {
  registry_of(options).check(options.settings);
  Rows rows{{source.rate, source.channels, source.length}};
  // Given pitches must be as sound as a model's own voices.
  rows.voices = options.pitches.value_or(std::vector<Voice>());
  validate_rows(rows, 0, 0);
  return blank_like(rows);
}

std::array<PassPlan, kPasses> plan_passes(const AnalysisOptions& options) {
  const Settings& settings = options.settings;
  const auto cost = [&](const ParameterSpec& enabled, double share) {
    return settings.on(enabled) ? share : 0;
  };
  const PassPlan atoms{0.3, cost(kAtomsEnabled, 4)};
  return {
      settings.on(kOnsetsEnabled) ? kOnsetPlan : PassPlan{},
      {0.4, cost(kTransientsEnabled, 1)},
      settings.on(kPartialsEnabled) ? PassPlan{partials::margin_seconds(settings), 12} : PassPlan{},
      atoms,
      atoms,
      {0.2, cost(kNoiseEnabled, 1) + (options.keep_residual ? 0.5 : 0)}};
}

class Pipeline {
 public:
  Pipeline(const AudioSource& source, const AnalysisOptions& options,
           const std::array<PassPlan, kPasses>& plans,
           std::optional<std::span<const Note>> notes = {})
      : options_(options),
        notes_(notes),
        note_index_(played_spans(notes.value_or(std::span<const Note>()))),
        blank_(checked_blank(source, options)),
        segments_(source, options.settings[kSegmentLength]),
        stages_(options, segments_),
        plans_(plans),
        window_seconds_(window_seconds(options.settings[kSegmentLength])),
        meter_(options.progress, total_cost()),
        complete_(blank_) {}

  ModelHeader run(const RowSink& sink) {
    dsp::work_off(advance(), [&] {
      Lock lock(mutex_);
      std::exchange(output_due_, false) ? hand_on(sink, lock) : work(lock);
      return advance();
    });
    return head();
  }

 private:
  using Lock = std::unique_lock<std::mutex>;
  /// For each pass, a number of segments from the start.
  using Cursors = std::array<std::size_t, kPasses>;

  [[nodiscard]] double total_cost() const {
    double total = 0;
    for (const PassPlan& plan : plans_) total += plan.cost * static_cast<double>(segments_.size());
    return total;
  }

  [[nodiscard]] Findings& found(std::size_t index) { return findings_[index - oldest_]; }

  [[nodiscard]] Pass turn_of(std::size_t index) const {
    return index % 2 == 1 && stages_.atoms_need_neighbours() ? kOddAtomPass : kEvenAtomPass;
  }

  /// The time before which nothing that `pass` finds will change any more.
  [[nodiscard]] double settled(std::size_t pass) const {
    const std::size_t done = done_[pass];
    if (done == segments_.size() || plans_[pass].cost == 0) return HUGE_VAL;
    if (done == 0) return -HUGE_VAL;
    constexpr double kRounding = 0.01;  // s: an event may belong to the segment just after it
    // A splice changes a partial back to its last knot, which may be at the boundary before.
    return segments_.start_seconds(pass == kPartialPass ? done - 1 : done) -
           (pass >= kEvenAtomPass ? kAtomReachSeconds : 0) - kRounding;
  }

  /// Takes in what has been finished, and returns how many jobs that makes ready.
  [[nodiscard]] std::size_t advance() {
    std::size_t jobs = 0;
    const double horizon = segments_.start_seconds(handed_on_) + window_seconds_;
    while (opened() < segments_.size() && segments_.start_seconds(opened()) < horizon)
      findings_.emplace_back();
    double known = HUGE_VAL;
    for (std::size_t pass = 0; pass < kPasses; ++pass) {
      const PassPlan& plan = plans_[pass];
      const std::size_t limit = pass == 0 ? opened() : done_[pass - 1];
      for (; done_[pass] < limit && (plan.cost == 0 || found(done_[pass]).finished[pass]);
           ++done_[pass]) {
        take_in(pass, done_[pass]);
      }
      for (; plan.cost > 0 && ready_[pass] < limit &&
             segments_.reach(ready_[pass], plan.margin_seconds).second < known;
           ++ready_[pass]) {
        ++jobs;
      }
      known = std::min(known, settled(pass));
    }
    if (handing_on_ || handed_on_ == done_[kNoisePass]) return jobs;
    handing_on_ = output_due_ = true;
    return jobs + 1;
  }

  [[nodiscard]] std::size_t opened() const { return oldest_ + findings_.size(); }

  /// What the passes before `pass` have found from `start` to `end` seconds.
  [[nodiscard]] Rows known_before(Pass pass, double start, double end) {
    Rows known = blank_;
    if (pass <= kTransientPass) return known;
    if (pass > kPartialPass) known.partials = joiner_.sounding(start, end);
    for (std::size_t index = oldest_;
         index < done_[kTransientPass] && segments_.start_seconds(index) - kAtomReachSeconds <= end;
         ++index) {
      const Findings& other = found(index);
      if (index < done_[kOddAtomPass] && other.end < start) continue;
      known.transients.insert(known.transients.end(), other.transients.begin(),
                              other.transients.end());
      if (pass > turn_of(index)) known.atoms.append(other.atoms, 0, other.atoms.size());
    }
    return known;
  }

  /// Does one job that is ready. Early passes go first, which leaves short jobs for the end.
  void work(Lock& lock) {
    auto pass = kOnsetPass;
    while (started_[pass] == ready_[pass]) pass = static_cast<Pass>(pass + 1);
    const std::size_t index = started_[pass]++;
    const PassPlan& plan = plans_[pass];
    Findings& own = found(index);
    const bool is_atoms = pass == kEvenAtomPass || pass == kOddAtomPass;
    if ((!is_atoms || pass == turn_of(index)) && blank_.length > 0) {
      const auto [start, end] = segments_.reach(index, plan.margin_seconds);
      const Rows known = known_before(pass, start, end);
      const std::vector<Onset> onsets = pass == kOnsetPass ? std::vector<Onset>() : onsets_;
      lock.unlock();
      Segment segment = segments_.cut(index, plan.margin_seconds, onsets);
      subtract(known, segment);
      if (pass == kPartialPass) segment.notes = notes_between(start, end, segment);
      const auto samples = static_cast<double>((segment.end - segment.begin) * blank_.channels);
      segment.numbers_spent = static_cast<double>(own.spent) * blank_.rate / samples;
      estimate(pass, index, segment, own);
      lock.lock();
    }
    own.finished[pass] = true;
    meter_.advance(plan.cost);
  }

  /// With those that still ring, in the segment's time.
  [[nodiscard]] std::vector<Note> notes_between(double start, double end,
                                                const Segment& segment) const {
    constexpr double kRingingSeconds = 1;
    const double origin = static_cast<double>(segment.first) / blank_.rate;
    std::vector<Note> notes;
    if (!notes_) return notes;
    for (const std::size_t n : note_index_.overlapping(start - kRingingSeconds, end)) {
      const Note& note = (*notes_)[n];
      notes.push_back({.start = note.start - origin,
                       .end = note.end - origin,
                       .hz = note.hz,
                       .confidence = note.confidence});
    }
    return notes;
  }

  /// What a segment's own partials, voices and notes will take of the budget.
  [[nodiscard]] std::size_t own_numbers(std::size_t index, const partials::Found& found,
                                        const Segment& segment) const {
    const auto is_own = [&](double time) { return segments_.owns(index, time); };
    std::size_t count = 0;
    for (const Partial& partial : found.partials)
      count += numbers::partial(std::ranges::count_if(partial.time, is_own), blank_.channels);
    for (const Voice& voice : found.voices)
      count += numbers::voice(std::ranges::count_if(voice.time, is_own));
    for (const Note& note : segment.notes)
      count += is_own(note.start + 1.0 * segment.first / blank_.rate) ? numbers::kUsualNote : 0;
    return count;
  }

  /// It needs no lock: nothing reads what a pass finds in a segment until that is finished.
  void estimate(Pass pass, std::size_t index, Segment& segment, Findings& own) const {
    switch (pass) {
      case kOnsetPass:
        own.onsets = stages_.onsets(index, segment);
        break;
      case kTransientPass:
        own.transients = stages_.transients(index, segment);
        for (const Transient& transient : own.transients)
          own.spent += numbers::transient(transient.frequency.size(), blank_.channels);
        break;
      case kPartialPass:
        own.partials = stages_.partials(segment);
        own.spent += own_numbers(index, own.partials, segment);
        break;
      case kEvenAtomPass:
      case kOddAtomPass:
        own.atoms = stages_.atoms(index, segment);
        own.spent += own.atoms.size() * numbers::atom(blank_.channels);
        break;
      case kNoisePass:
        if (options_.settings.on(kNoiseEnabled)) own.noise = stages_.noise(index, segment);
        if (options_.keep_residual)
          own.residual = segment.remainder.slice(segment.begin, segment.end - segment.begin);
    }
  }

  /// Each pass's segments come here in order.
  void take_in(std::size_t pass, std::size_t index) {
    Findings& own = found(index);
    if (pass == kOnsetPass) {
      for (const Onset& onset : own.onsets) {
        if (!onsets_.empty() && onset.time <= onsets_.back().time + kClosestOnsets) continue;
        onsets_.push_back(onset);
        complete_.onsets.push_back(onset);
      }
    } else if (pass == kPartialPass) {
      const bool last = index + 1 == segments_.size();
      joiner_.add(std::move(own.partials),
                  last ? std::nullopt : std::optional(segments_.start_seconds(index + 1)), onsets_,
                  first_onset_);
    } else if (pass == kOddAtomPass) {
      Rows events;
      events.transients = own.transients;
      events.atoms = own.atoms;
      for (const RowKind kind : {RowKind::kTransient, RowKind::kAtom}) {
        append_rows(complete_, events, kind, 0, row_count(events, kind));
        for (std::size_t row = 0; row < row_count(events, kind); ++row)
          own.end = std::max(own.end, extent_of(events, kind, row).end);
      }
    }
  }

  /// Gives `sink` the next segment's noise and residual, with all other rows that are complete.
  void hand_on(const RowSink& sink, Lock& lock) {
    Findings& own = found(handed_on_);
    Rows rows = std::exchange(complete_, blank_);
    rows.noise = std::move(own.noise);
    if (own.residual.length() > 0) rows.residual = Residual{std::move(own.residual), {}};
    forget_the_past(rows);
    lock.unlock();
    sink(rows);
    lock.lock();
    ++handed_on_;
    handing_on_ = false;
  }

  void forget_the_past(Rows& rows) {
    double needed = HUGE_VAL;
    for (std::size_t pass = 0; pass < kPasses; ++pass) {
      if (done_[pass] < segments_.size())
        needed = std::min(needed, segments_.reach(done_[pass], plans_[pass].margin_seconds).first);
    }
    joiner_.release(needed, rows);
    for (; oldest_ < handed_on_ && found(oldest_).end < needed; ++oldest_) findings_.pop_front();
    const auto kept = std::ranges::lower_bound(onsets_, needed, {}, &Onset::time);
    first_onset_ += kept - onsets_.begin();
    onsets_.erase(onsets_.begin(), kept);
  }

  [[nodiscard]] ModelHeader head() const {
    ModelHeader head{blank_};
    if (options_.keep_residual) head.residual.emplace();
    const auto record = [&](Pass pass, Stage stage) {
      if (plans_[pass].cost > 0) stages_.record(stage, head.provenance);
    };
    if (notes_ && !options_.score) stages_.record(Stage::kNotes, head.provenance);
    record(kOnsetPass, Stage::kOnsets);
    record(kTransientPass, Stage::kTransients);
    if (plans_[kPartialPass].cost > 0 && stages_.finds_pitches())
      record(kPartialPass, Stage::kPitch);
    record(kPartialPass, Stage::kPeaks);
    record(kPartialPass, Stage::kTracking);
    record(kEvenAtomPass, Stage::kAtoms);
    if (plans_[kNoisePass].cost > 0 && options_.settings.on(kNoiseEnabled))
      record(kNoisePass, Stage::kNoise);
    for (const ParameterSpec& spec : pipeline_parameters())
      head.provenance.parameters[std::string(spec.name)] = peek(options_.settings, spec);
    return head;
  }

  const AnalysisOptions& options_;
  const std::optional<std::span<const Note>> notes_;  // absent without the notes stage
  const SpanIndex note_index_;
  const Rows blank_;
  const Segmentation segments_;
  const StageRunner stages_;
  const std::array<PassPlan, kPasses> plans_;
  const double window_seconds_;
  ProgressMeter meter_;

  std::mutex mutex_;  // of all below
  Cursors ready_{}, started_{}, done_{};
  std::size_t handed_on_ = 0;
  bool handing_on_ = false, output_due_ = false;
  Rows complete_;  // rows for the sink
  std::deque<Findings> findings_;
  std::size_t oldest_ = 0;  // the segment of the first of those
  std::vector<Onset> onsets_;
  std::size_t first_onset_ = 0;  // the row of the first of those
  partials::Joiner joiner_;
};

}  // namespace
}  // namespace analysis

ModelHeader analyze_into(const AudioSource& audio, const RowSink& sink,
                         const AnalysisOptions& options) {
  using namespace analysis;
  const bool stores_notes = options.score || options.settings.on(kNotesEnabled);
  const bool numbers_partials =
      options.settings.on(kPartialsEnabled) && options.settings.on(kVoices) && !options.pitches;
  if (!stores_notes && !numbers_partials)
    return Pipeline(audio, options, plan_passes(options)).run(sink);
  // The rough shares of the time that finding and fitting the notes take.
  constexpr double kFound = 0.15, kLayered = 0.9;
  AnalysisOptions step = options;
  step.progress = progress_between(options.progress, 0, kFound);
  (void)checked_blank(audio, options);
  const PlayedNotes played(audio, step);
  step.progress = progress_between(options.progress, kFound, stores_notes ? kLayered : 1);
  ModelHeader head = Pipeline(audio, step, plan_passes(options), played.notes).run(sink);
  if (!stores_notes) return head;
  step.progress = progress_between(options.progress, kLayered, 1);
  played.store(audio, step, sink);
  head.next_note_id = played.next_id;
  head.has_current_notes = true;
  return head;
}

Model analyze(const Audio& audio, const AnalysisOptions& options) {
  require_finite(audio);
  return collect(
      [&](const RowSink& sink) { return analyze_into(source_of(audio), sink, options); });
}

std::vector<Onset> find_onsets_in(const AudioSource& audio, const AnalysisOptions& options) {
  analysis::Pipeline pipeline(audio, options, {analysis::kOnsetPlan});
  return collect([&](const RowSink& sink) { return pipeline.run(sink); }).onsets;
}

std::vector<Onset> find_onsets(const Audio& audio, const AnalysisOptions& options) {
  require_finite(audio);
  return find_onsets_in(source_of(audio), options);
}

}  // namespace partita
