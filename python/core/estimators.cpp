// Python functions as estimators. Each is asked on the calling thread, and its answer is handed to
// the host as a plugin's would be.
#include <partita/host.hpp>

#include "python/core/calls.hpp"

namespace partita::python {
namespace {

/// Whatever its stage is given. Sounds have a row for each channel, end to end.
struct Question {
  std::string stage;
  double rate = 0;
  std::size_t channels = 0;
  std::vector<float> samples{}, remainder{};
  std::size_t begin = 0, end = 0;
  std::vector<double> onsets{};
  std::vector<std::int32_t> impulsive{};
  double level = 0, low_hz = 0, high_hz = 0, floor = 0, hop = 0;
  /// Peaks, which `offsets` divides into frames.
  std::vector<std::uint64_t> offsets{};
  std::vector<float> frequency{}, amplitude{}, phase{};
};

struct FoundNotes {
  std::vector<double> start, end, hz, confidence;
};

struct FoundPeaks {
  std::vector<double> frequency;
  std::vector<float> amplitude, phase;
};

}  // namespace

PARTITA_FIELDS(Question, x.stage, x.rate, x.channels, x.samples, x.remainder, x.begin, x.end,
               x.onsets, x.impulsive, x.level, x.low_hz, x.high_hz, x.floor, x.hop, x.offsets,
               x.frequency, x.amplitude, x.phase);
PARTITA_FIELDS(FoundNotes, x.start, x.end, x.hz, x.confidence);
PARTITA_FIELDS(FoundPeaks, x.frequency, x.amplitude, x.phase);

namespace {

void extend(std::vector<float>& column, const float* values, std::size_t count) {
  column.insert(column.end(), values, values + count);
}

Question about(const char* stage, const partita_segment& segment) {
  Question question{stage, segment.rate, segment.channels};
  for (std::size_t c = 0; c < segment.channels; ++c) {
    extend(question.samples, segment.source[c], segment.length);
    extend(question.remainder, segment.remainder[c], segment.length);
  }
  question.begin = segment.begin;
  question.end = segment.end;
  question.level = segment.level;
  for (const partita_onset& onset : std::span(segment.onsets, segment.onset_count)) {
    question.onsets.push_back(onset.time);
    question.impulsive.push_back(onset.impulsive);
  }
  return question;
}

void ask_for_onsets(Task& task, partita_call* call, const partita_segment* segment) {
  for (const double time : task.ask<std::vector<double>>(about("onsets", *segment)))
    call->add_onset(call, time);
}

void ask_for_notes(Task& task, partita_call* call, const partita_segment* segment) {
  const auto [start, end, hz, confidence] = task.ask<FoundNotes>(about("notes", *segment));
  for (std::size_t n = 0; n < start.size(); ++n)
    call->add_note(call, start[n], end.at(n), hz.at(n), confidence.at(n));
}

void ask_for_pitch(Task& task, partita_call* call, const partita_segment* segment, double low_hz,
                   double high_hz) {
  Question question = about("pitch", *segment);
  question.low_hz = low_hz;
  question.high_hz = high_hz;
  for (const Voice& contour : task.ask<std::vector<Voice>>(std::move(question))) {
    if (contour.time.size() != contour.fundamental.size())
      throw Error("a contour's columns differ in length");
    call->add_pitch(call, contour.time.data(), contour.fundamental.data(), contour.time.size());
  }
}

void ask_for_peaks(Task& task, partita_call* call, const partita_frame_layout* layout,
                   const float* const* frame) {
  const std::size_t channels = layout->channels;
  Question question{"peaks", layout->rate, channels};
  for (std::size_t c = 0; c < channels; ++c) extend(question.samples, frame[c], layout->size);
  question.low_hz = layout->low_hz;
  question.high_hz = layout->high_hz;
  question.floor = layout->floor;
  const auto [frequency, amplitude, phase] = task.ask<FoundPeaks>(std::move(question));
  if (amplitude.size() != frequency.size() * channels || phase.size() != amplitude.size())
    throw Error("each peak needs an amplitude and a phase for each channel");
  for (std::size_t n = 0; n < frequency.size(); ++n)
    call->add_peak(call, frequency[n], &amplitude[n * channels], &phase[n * channels]);
}

void ask_for_tracks(Task& task, partita_call* call, const partita_peak_frames* peaks) {
  Question question{"tracking", 0, peaks->channels};
  question.hop = peaks->hop;
  question.offsets = {0};
  for (const partita_sinusoids& frame : std::span(peaks->frames, peaks->count)) {
    extend(question.frequency, frame.frequency, frame.count);
    extend(question.amplitude, frame.amplitude, frame.count * peaks->channels);
    extend(question.phase, frame.phase, frame.count * peaks->channels);
    question.offsets.push_back(question.frequency.size());
  }
  for (const auto& pairs : task.ask<std::vector<std::vector<std::int32_t>>>(std::move(question))) {
    std::vector<partita_peak_ref> track(pairs.size() / 2);
    for (std::size_t n = 0; n < track.size(); ++n)
      track[n] = {static_cast<std::uint32_t>(pairs[2 * n]),
                  static_cast<std::uint32_t>(pairs[2 * n + 1])};
    call->add_track(call, track.data(), track.size());
  }
}

template <class... Inputs>
plugins::StageFunction asking(Task& task, void (*ask)(Task&, Inputs...)) {
  return std::function([&task, ask](Inputs... inputs) { ask(task, inputs...); });
}

plugins::StageFunction python_function(Task& task, const std::string& stage) {
  if (stage == "notes") return asking(task, ask_for_notes);
  if (stage == "pitch") return asking(task, ask_for_pitch);
  if (stage == "peaks") return asking(task, ask_for_peaks);
  return stage == "tracking" ? asking(task, ask_for_tracks) : asking(task, ask_for_onsets);
}

}  // namespace

Estimators Choices::estimators(Task& task) const {
  Estimators known;
  for (const std::string& path : plugins) plugins::add_plugin(known, path);
  for (const std::string& stage : python_stages) {
    plugins::add_estimator(known, stage + "/1", settings.estimators.at(stage),
                           python_function(task, stage));
  }
  known.check({{}, settings.estimators});
  return known;
}

Settings Choices::watched_settings() {
  watch(settings);
  Settings all = preset ? partita::preset(*preset) : Settings{};
  return all.override_with(settings);
}

void Choices::remark_on_ignored(Task& task, const Estimators& known) const {
  warn_of_ignored(settings, known, task.listener(), preset);
}

}  // namespace partita::python
