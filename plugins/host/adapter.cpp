#include "plugins/host/adapter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <forward_list>
#include <memory>
#include <numeric>

#include <partita/error.hpp>
#include <partita/host.hpp>

#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/peaks/audibility.hpp"
#include "libmodel/analysis/registry.hpp"
#include "plugins/host/call.hpp"
#include "plugins/host/result_checks.hpp"

namespace partita::plugins {
namespace {

using namespace analysis;

/// What the stage functions of one estimator share. `parameters` point into `names`.
struct Source {
  Stage stage;
  std::forward_list<std::string> names{};
  std::vector<ParameterSpec> parameters{};
};
using SharedSource = std::shared_ptr<const Source>;

std::string_view text(const char* pointer) { return pointer == nullptr ? "" : pointer; }

std::string_view checked_name(const char* pointer) {
  const std::string_view name = text(pointer);
  if (name.empty() ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_-") != std::string_view::npos) {
    throw Error(fmt::format("the name '{}' must consist of a-z, 0-9, '_' and '-'", name));
  }
  return name;
}

Stage stage_of(std::string_view interface) {
  for (std::size_t n = 0; n < kStageNames.size(); ++n) {
    if (interface == fmt::format("{}/1", kStageNames[n])) return static_cast<Stage>(n);
  }
  throw Error(fmt::format("this partita has no stage interface '{}'", interface));
}

void add_parameter(Source& source, std::string_view prefix, const partita_parameter& given) {
  const std::string name = fmt::format("{}.{}", prefix, checked_name(given.name));
  if (std::find(source.names.begin(), source.names.end(), name) != source.names.end()) {
    throw Error(fmt::format("it describes {} twice", name));
  }
  if (given.kind < PARTITA_REAL || given.kind > PARTITA_SWITCH) {
    throw Error(fmt::format("{} is of an unknown kind", name));
  }
  source.parameters.push_back({source.names.emplace_front(name), text(given.unit), given.minimum,
                               given.maximum, given.default_value, text(given.help),
                               static_cast<ParameterSpec::Kind>(given.kind)});
  check(Settings().set(source.parameters.back(), given.default_value), source.parameters);
}

std::vector<const float*> rows_of(const Audio& audio) {
  std::vector<const float*> rows(audio.channels());
  for (std::size_t c = 0; c < rows.size(); ++c) rows[c] = audio[c].data();
  return rows;
}

/// Calls `work` with the segment as a plugin sees it, and returns what the plugin handed over.
template <class Result, class Work>
Result call_with(const Source& source, const Segment& segment, const Settings& settings,
                 Result Call::*result, const Work& work) {
  const Audio& audio = segment.source;
  const auto whole = rows_of(audio);
  const auto left = rows_of(segment.remainder);
  std::vector<partita_onset> onsets;
  onsets.reserve(segment.onsets.size());
  for (const Onset& onset : segment.onsets) onsets.push_back({onset.time, onset.impulsive ? 1 : 0});
  const partita_segment view{static_cast<double>(audio.rate()),
                             audio.channels(),
                             audio.length(),
                             segment.begin,
                             segment.end,
                             whole.data(),
                             left.data(),
                             onsets.data(),
                             onsets.size(),
                             segment.level};
  Call call(source.stage, source.parameters, settings, audio.channels());
  work(&call, &view);
  call.finish();
  return std::move(call.*result);
}

template <class Function>
Function function_of(const StageFunction& function, std::string_view name) {
  const auto* found = std::get_if<Function>(&function);
  if (found == nullptr) throw Error("its function is that of another stage");
  if (!*found) throw Error(fmt::format("its function '{}' is null", name));
  return *found;
}

template <class Result>
std::function<Result(const Segment&, const Settings&)> segment_stage(const SharedSource& source,
                                                                     const StageFunction& function,
                                                                     Result Call::*result) {
  const auto analyze = function_of<SegmentFunction>(function, "analyze");
  return [source, result, analyze](const Segment& segment, const Settings& settings) {
    return call_with(*source, segment, settings, result, analyze);
  };
}

PitchStage pitch_stage(const SharedSource& source, const PitchFunction& track) {
  return [source, track](const Segment& segment, const Settings& settings) {
    return call_with(*source, segment, settings, &Call::pitches, [&](auto* call, auto* view) {
      track(call, view, settings[kLowestPitch], settings[kHighestPitch]);
    });
  };
}

partita_frame_layout view_of(const FrameLayout& layout) {
  return {layout.rate, layout.size, layout.channels, layout.low_hz, layout.high_hz, layout.floor};
}

PeakFinder finder(const SharedSource& source, const PeakFunction& find, const FrameLayout& layout,
                  const Settings& settings) {
  return [source, find, view = view_of(layout),
          settings](std::span<const std::span<const float>> frame) {
    std::vector<const float*> rows(frame.size());
    for (std::size_t c = 0; c < rows.size(); ++c) rows[c] = frame[c].data();
    Call call(source->stage, source->parameters, settings, view.channels);
    find(&call, &view, rows.data());
    call.finish();
    return std::move(call.peaks);
  };
}

/// Each finder that it opens has a state of its own.
PeakStage peak_stage(const SharedSource& source, const partita_peak_stage& table) {
  if (table.find == nullptr) throw Error("its function 'find' is null");
  return [source, table](const FrameLayout& layout, const Settings& settings) {
    const partita_frame_layout view = view_of(layout);
    Call opening(source->stage, source->parameters, settings, layout.channels);
    const std::shared_ptr<void> state(table.open == nullptr ? nullptr : table.open(&opening, &view),
                                      [close = table.close](void* opened) {
                                        if (close != nullptr && opened != nullptr) close(opened);
                                      });
    opening.finish();
    const auto find = [table, state](auto* call, auto* seen, auto* frame) {
      table.find(call, state.get(), seen, frame);
    };
    return finder(source, find, layout, settings);
  };
}

/// Plugins may give peaks in any order and outside the band, which the pipeline does not expect.
Peaks sorted_within(const Peaks& found, const FrameLayout& layout) {
  std::vector<std::size_t> order(found.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](auto a, auto b) { return found.frequency[a] < found.frequency[b]; });
  Peaks kept;
  for (const std::size_t peak : order) {
    const double hz = found.frequency[peak];
    if (hz > 0 && hz >= layout.low_hz && hz <= layout.high_hz)
      peaks::append_peak(kept, found, peak);
  }
  return kept;
}

bool is_outside(const Voice& contour, const Settings& settings) {
  const auto inside = [low = settings[kLowestPitch], high = settings[kHighestPitch]](double hz) {
    return hz >= low && hz <= high;
  };
  return 2 * std::ranges::count_if(contour.fundamental, inside) < std::ssize(contour.fundamental);
}

TrackingStage tracking_stage(const SharedSource& source, const TrackingFunction& track) {
  return [source, track](const PeakFrames& peaks, const Settings& settings) {
    std::vector<partita_sinusoids> frames;
    frames.reserve(peaks.frames.size());
    for (const Peaks& frame : peaks.frames) {
      frames.push_back(
          {frame.size(), frame.frequency.data(), frame.amplitude.data(), frame.phase.data()});
    }
    const partita_peak_frames view{peaks.hop, peaks.channels, frames.size(), frames.data()};
    Call call(source->stage, source->parameters, settings, peaks.channels);
    track(&call, &view);
    call.finish();
    return std::move(call.tracks);
  };
}

using Run = decltype(Estimator::run);

Run run_of(const SharedSource& source, const StageFunction& function) {
  switch (source->stage) {
    case Stage::kOnsets:
      return segment_stage(source, function, &Call::onsets);
    case Stage::kTransients:
      return segment_stage(source, function, &Call::transients);
    case Stage::kNotes:
      return segment_stage(source, function, &Call::notes);
    case Stage::kPitch:
      return pitch_stage(source, function_of<PitchFunction>(function, "track"));
    case Stage::kAtoms:
      return segment_stage(source, function, &Call::atoms);
    case Stage::kNoise:
      return segment_stage(source, function, &Call::noise);
    case Stage::kTracking:
      return tracking_stage(source, function_of<TrackingFunction>(function, "track"));
    default:
      return PeakStage([source, find = function_of<PeakFunction>(function, "find")](
                           const FrameLayout& layout, const Settings& settings) {
        return finder(source, find, layout, settings);
      });
  }
}

Run run_of_table(const SharedSource& source, const void* table) {
  switch (source->stage) {
    case Stage::kPeaks:
      return peak_stage(source, *static_cast<const partita_peak_stage*>(table));
    case Stage::kPitch:
      return run_of(source, static_cast<const partita_pitch_stage*>(table)->track);
    case Stage::kTracking:
      return run_of(source, static_cast<const partita_tracking_stage*>(table)->track);
    default:
      return run_of(source, static_cast<const partita_segment_stage*>(table)->analyze);
  }
}

/// Checks what `given` finds, and then drops what lies outside the range that was asked for.
Estimator guarded(Estimator given) {
  Estimator estimator = with_result_checks(std::move(given));
  if (auto* stage = std::get_if<PeakStage>(&estimator.run)) {
    *stage = [open = *stage](const FrameLayout& layout, const Settings& settings) -> PeakFinder {
      return [find = open(layout, settings), layout](auto frame) {
        return sorted_within(find(frame), layout);
      };
    };
  }
  if (auto* stage = std::get_if<PitchStage>(&estimator.run)) {
    *stage = [track = *stage](const Segment& segment, const Settings& settings) {
      std::vector<Voice> contours = track(segment, settings);
      std::erase_if(contours, [&](const Voice& contour) { return is_outside(contour, settings); });
      return contours;
    };
  }
  return estimator;
}

}  // namespace

Estimator adapt(const partita_estimator& description, const std::string& file) {
  const std::string name(checked_name(description.name));
  const auto source = std::make_shared<Source>(Source{stage_of(text(description.stage))});
  if (description.functions == nullptr ||
      (description.parameters == nullptr && description.parameter_count > 0)) {
    throw Error(fmt::format("the description of {} holds a null pointer", name));
  }
  const std::string prefix =
      fmt::format("{}.{}", kStageNames[static_cast<std::size_t>(source->stage)], name);
  for (std::size_t n = 0; n < description.parameter_count; ++n) {
    add_parameter(*source, prefix, description.parameters[n]);
  }
  return guarded({name, std::string(text(description.summary)), source->parameters,
                  run_of_table(source, description.functions), file});
}

void add_estimator(Estimators& estimators, const std::string& stage, const std::string& name,
                   const StageFunction& function) {
  const auto source = std::make_shared<Source>(Source{stage_of(stage)});
  estimators.registry()->add(
      guarded({std::string(checked_name(name.c_str())), "", {}, run_of(source, function), ""}));
}

}  // namespace partita::plugins
