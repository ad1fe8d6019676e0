// Applies a warp to every layer of a model.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>
#include <partita/limits.hpp>
#include <partita/transform.hpp>

#include "libmodel/dsp/progress.hpp"
#include "libmodel/model/crop.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/model/note_curves.hpp"
#include "libmodel/model/rows.hpp"
#include "libmodel/notes/changes.hpp"
#include "libmodel/notes/contour.hpp"
#include "libmodel/params/settings_log.hpp"
#include "libmodel/synthesis/residual.hpp"
#include "libmodel/transform/correction.hpp"
#include "libmodel/transform/folding.hpp"
#include "libmodel/transform/sliding.hpp"
#include "libmodel/vocoder/pitch/reading.hpp"

namespace partita {
namespace {

/// A steady voice has few points, so it gains one wherever the map or the pitch bends.
void warp_voice(Voice& voice, const Warp& warp) {
  constexpr double kGlideSeconds = 0.01;  // a glide is curved in hertz, and needs points all along
  constexpr double kMostGlidePoints = 1000;
  std::vector<double> times = voice.time;
  const auto add_inside = [&](auto corners, auto time) {
    auto corner = std::ranges::upper_bound(corners, voice.time.front(), {}, time);
    for (; corner != corners.end() && (*corner).*time < voice.time.back(); ++corner)
      times.push_back((*corner).*time);
  };
  // The last piece of a map runs on, so its last anchor is no corner.
  const auto anchors = warp.time.anchors();
  add_inside(anchors.first(anchors.size() - 1), &TimeMap::Anchor::source);
  if (!warp.pitch.is_constant()) add_inside(warp.pitch.points(), &PitchCurve::Point::time);
  std::ranges::sort(times);

  Voice moved{{}, {}, voice.confidence, voice.stiffness};
  for (std::size_t n = 0; n < times.size(); ++n) {
    const double next = times[std::min(n + 1, times.size() - 1)];
    const bool glides = warp.pitch.at(next) != warp.pitch.at(times[n]);
    const int parts =
        glides ? static_cast<int>(std::min((next - times[n]) / kGlideSeconds, kMostGlidePoints)) + 1
               : 1;
    for (int part = 0; part < parts; ++part) {
      const double time = std::lerp(times[n], next, static_cast<double>(part) / parts);
      const double target = warp.time.to_target(time);
      if (!moved.time.empty() && target <= moved.time.back()) continue;
      moved.time.push_back(target);
      moved.fundamental.push_back(
          static_cast<float>(fundamental_at(voice, time) * warp.pitch.at(time)));
    }
  }
  voice = std::move(moved);
}

void warp_note(Note& note, const Warp& warp) {
  const double middle = (note.start + note.end) / 2;
  const double centre = warp.pitch.is_constant() ? 0 : notes::centre_hz(note);
  Voice moved{note.time, note.fundamental};
  warp_voice(moved, warp);
  std::vector<float> gain;
  for (const double time : moved.time)
    gain.push_back(
        gain_at(note, std::clamp(warp.time.to_source(time), note.time.front(), note.time.back())));
  note.time = std::move(moved.time);
  note.fundamental = std::move(moved.fundamental);
  note.gain = std::move(gain);
  note.start = warp.time.to_target(note.start);
  note.end = warp.time.to_target(note.end);
  note.hz *= centre == 0 ? warp.pitch.at(middle) : notes::centre_hz(note) / centre;
  std::vector<double> powers(note.weight.size());
  std::ranges::transform(note.weight, powers.begin(), dsp::square<double>);
  const auto gains = notes::envelope_gains(powers, warp.pitch.at(middle) / warp.formant.at(middle));
  for (std::size_t h = 0; h < gains.size(); ++h)
    note.weight[h] = std::min(note.weight[h] * gains[h], 1.0F);
  notes::describe(note);
}

std::string describe(const PitchCurve& curve) {
  if (!curve.is_constant()) return fmt::format("by a curve of {} points", curve.points().size());
  return fmt::format("{:+.6g}", 12 * std::log2(curve.at(0)));
}

/// A residual is stretched once, by all of its transforms together, so the limits hold for those.
void check_composed(const Warp& whole, std::size_t samples, std::size_t length) {
  for (const PitchCurve* curve : {&whole.pitch, &whole.formant}) {
    for (const PitchCurve::Point& point : curve->points()) {
      const double semitones = 12 * std::log2(point.ratio);
      if (std::abs(semitones) <= limits::kMaxSemitones + 1e-6) continue;
      throw Error(
          fmt::format("with its earlier transforms, the residual would move by {:.4g} semitones; "
                      "the limit is {}",
                      semitones, limits::kMaxSemitones));
    }
  }
  const auto before = static_cast<double>(samples);
  if (length > limits::kMaxTimeRatio * (before + 1) ||
      (length + 1) * limits::kMaxTimeRatio < before) {
    throw Error(
        fmt::format("with its earlier transforms, the residual would be stretched by {:.4g}; the "
                    "limits are {} and {}",
                    length / before, 1 / limits::kMaxTimeRatio, limits::kMaxTimeRatio));
  }
}

void warp_annotations(const ModelSource& model, const Warp& warp, const RowSink& sink) {
  for (const RowKind kind : {RowKind::kOnset, RowKind::kVoice, RowKind::kNote}) {
    model.scan(kind, [&](Rows rows) {
      for (Onset& onset : rows.onsets) onset.time = warp.time.to_target(onset.time);
      for (Voice& voice : rows.voices) warp_voice(voice, warp);
      for (Note& note : rows.notes) warp_note(note, warp);
      sink(rows);
    });
  }
}

ModelHeader warp_after_silence(const ModelSource& model, const Warp& warp, const RowSink& sink,
                               const Settings& settings, const Progress& progress) {
  const ModelSource early = source_of(collect([&](const RowSink& rows) {
    return apply_warp_into(model, {warp.time.without_delay(), warp.pitch, warp.formant}, rows,
                           settings, progress);
  }));
  const double end = early.head.seconds();
  const double seconds =
      static_cast<double>(mapped_length(model.head.length, model.head.rate, warp.time)) /
      model.head.rate;
  ModelHeader head = cut(early, end - seconds, end, synthesis::render_residual, sink);
  head.metadata = warped(model.head.metadata, warp);
  return head;
}

ModelHeader noting(std::string transform, ModelHeader head) {
  head.provenance.transforms.push_back(std::move(transform));
  return head;
}

}  // namespace

std::vector<ParameterSpec> transform_parameters() { return {transform::kRounds}; }

ModelHeader apply_warp_into(const ModelSource& model, const Warp& given, const RowSink& sink,
                            const Settings& settings, const Progress& progress) {
  using namespace transform;
  check(settings, transform_parameters());
  note_skipped(settings, "transform",
               "a change to a model that has atoms or noise, and no residual");
  if (given.time.delay() > 0) return warp_after_silence(model, given, sink, settings, progress);
  if (given.is_identity()) return copy_rows(model, sink, progress);
  const Warp warp = vocoder::with_rounded_steps(given);
  ModelHeader head = model.head;
  head.length = mapped_length(head.length, head.rate, warp.time);
  validate_header(head);  // refuses a length past the limit before any work is done
  head.metadata = warped(std::move(head.metadata), given);
  const bool folds =
      head.residual && head.residual->warp.is_identity() && !head.residual->includes_layers;
  if (head.residual) {
    if (!folds) check_composed(head.residual->warp.then(warp), model.residual.length, head.length);
    head.residual->warp = head.residual->warp.then(given);
    head.residual->includes_layers |= folds;
  }
  int rounds = 0;
  if (!head.residual && model.counts[RowKind::kAtom] + model.counts[RowKind::kNoiseFrame] > 0) {
    rounds = settings.integer(kRounds);
    head.provenance.parameters[std::string(kRounds.name)] = rounds;
  }

  // The rough shares of the time that folding and the residual take.
  const double folded = folds ? 0.4 : 0;
  const double layered = head.residual ? folded + 0.3 : 1;
  const ModelSource source =
      folds ? with_layers_in_residual(model, progress_between(progress, 0, folded)) : model;
  warp_annotations(source, warp, sink);
  warp_layers(source, warp, head.length, rounds, sink, progress_between(progress, folded, layered));
  copy_residual(source.residual, sink, progress_between(progress, layered, 1));
  return head;
}

ModelHeader timescale_into(const ModelSource& model, const TimeMap& map, const RowSink& sink,
                           const Settings& settings, const Progress& progress) {
  const std::size_t anchors = map.anchors().size();
  return noting(anchors == 2 && map.delay() == 0
                    ? fmt::format("timescale {:.10g}", map.ratio_at(0))
                    : fmt::format("timescale by a map of {} anchors", anchors),
                apply_warp_into(model, {map, {}, {}}, sink, settings, progress));
}

ModelHeader pitch_into(const ModelSource& model, const PitchCurve& curve, const PitchCurve& formant,
                       const RowSink& sink, const Settings& settings, const Progress& progress) {
  return noting(
      "pitch " + describe(curve) + (formant == curve ? "" : ", formants " + describe(formant)),
      apply_warp_into(model, {{}, curve, formant}, sink, settings, progress));
}

Model apply_warp(Model model, const Warp& warp, const Settings& settings,
                 const Progress& progress) {
  const ModelSource source = source_of(std::move(model));
  return collect(
      [&](const RowSink& sink) { return apply_warp_into(source, warp, sink, settings, progress); });
}

Model timescale(Model model, const TimeMap& map, const Settings& settings,
                const Progress& progress) {
  const ModelSource source = source_of(std::move(model));
  return collect(
      [&](const RowSink& sink) { return timescale_into(source, map, sink, settings, progress); });
}

Model pitch(Model model, const PitchCurve& curve, const PitchCurve& formant,
            const Settings& settings, const Progress& progress) {
  const ModelSource source = source_of(std::move(model));
  return collect([&](const RowSink& sink) {
    return pitch_into(source, curve, formant, sink, settings, progress);
  });
}

TimeMap freeze(const TimeMap& map, double at, double seconds) {
  if (!(at >= 0 && at <= limits::kMaxSeconds && seconds > 0 && seconds <= limits::kMaxSeconds)) {
    throw UsageError(
        fmt::format("a freeze needs a moment from 0 s and a duration above 0 s, each up to {:g} s, "
                    "not {:g} and {:g}",
                    limits::kMaxSeconds, at, seconds));
  }
  constexpr double kMomentSeconds = 1e-6;  // a map must rise: less than a sample at any rate
  const double start = map.to_target(at);
  const double end = map.to_target(at + kMomentSeconds);
  return map.then(TimeMap({{start, start}, {end, end + seconds}, {end + 1, end + seconds + 1}}));
}

TimeMap with_freezes(TimeMap map, std::span<const Freeze> all, double source_seconds) {
  for (const auto& [at, seconds] : all) {
    if (at >= source_seconds) {
      throw UsageError(fmt::format(
          "the freeze at {:g} s lies outside the sound, which lasts {:g} s", at, source_seconds));
    }
    map = freeze(map, at, seconds);
  }
  return map;
}

}  // namespace partita
