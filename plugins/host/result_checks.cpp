#include "plugins/host/result_checks.hpp"

#include <fmt/format.h>

#include <map>
#include <memory>
#include <mutex>

#include <partita/error.hpp>

namespace partita::plugins {
namespace {

using namespace analysis;

// An event may begin a little outside the samples that show it.
constexpr double kSlackSeconds = 1;
constexpr double kLargest = 1e14;

template <class Column>
void require_within(std::string_view what, const Column& values, double low, double high) {
  for (const double value : values) {
    if (value >= low && value <= high) continue;
    throw Error(fmt::format("it gave {} of {:g}, outside {:g} to {:g}", what, value, low, high));
  }
}

template <class Layer>
void check_sinusoids(const Layer& layer, double rate) {
  require_within("a frequency", layer.frequency, 0, rate / 2);
  require_within("an amplitude", layer.amplitude, 0, kLargest);
  require_within("a phase", layer.phase, -kLargest, kLargest);
}

void check_result(const std::vector<double>& times, const Segment& segment) {
  require_within("a time", times, -kSlackSeconds, segment.source.seconds() + kSlackSeconds);
}

template <class Layer>
void check_layer(Layer Rows::*member, const Layer& layer, const Segment& segment) {
  Model model;
  model.rate = segment.source.rate();
  model.channels = segment.source.channels();
  model.*member = layer;
  validate(model);
}

void check_result(const std::vector<Transient>& transients, const Segment& segment) {
  for (const Transient& transient : transients) {
    check_result(std::vector{transient.time}, segment);
    check_sinusoids(transient, segment.source.rate());
  }
  check_layer(&Rows::transients, transients, segment);
}

void check_result(const std::vector<Note>& notes, const Segment& segment) {
  for (const Note& note : notes) {
    check_result(std::vector{note.start, note.end}, segment);
    if (note.end <= note.start) throw Error("it gave a note that does not end after its start");
    require_within("a pitch", std::vector{note.hz}, 1, segment.source.rate() / 2.0);
    require_within("a confidence", std::vector{note.confidence}, 0, 1);
  }
}

void check_result(const std::vector<Voice>& pitches, const Segment& segment) {
  for (const Voice& contour : pitches) {
    if (contour.time.size() < 2) throw Error("it gave a contour of fewer than two points");
    check_result(contour.time, segment);
    require_within("a pitch", contour.fundamental, 1, segment.source.rate() / 2.0);
  }
  check_layer(&Rows::voices, pitches, segment);
}

void check_result(const Atoms& atoms, const Segment& segment) {
  check_result(atoms.time, segment);
  check_sinusoids(atoms, segment.source.rate());
  check_layer(&Rows::atoms, atoms, segment);
}

void check_result(const Noise& noise, const Segment& segment) {
  check_result(noise.time, segment);
  check_layer(&Rows::noise, noise, segment);
}

void check_result(const std::vector<Track>& tracks, const PeakFrames& peaks) {
  std::vector<std::vector<bool>> taken;
  taken.reserve(peaks.frames.size());
  for (const Peaks& frame : peaks.frames) taken.emplace_back(frame.size());
  for (const Track& track : tracks) {
    for (std::size_t n = 0; n < track.size(); ++n) {
      const auto [frame, peak] = track[n];
      const char* fault = frame >= taken.size() || peak >= taken[frame].size() ? "does not exist"
                          : n > 0 && frame <= track[n - 1].frame               ? "is out of order"
                          : taken[frame][peak] ? "is in another track too"
                                               : nullptr;
      if (fault != nullptr)
        throw Error(fmt::format("peak {} of frame {} in a track {}", peak, frame, fault));
      taken[frame][peak] = true;
    }
  }
}

template <class Work>
auto blaming(const std::string& culprit, const Work& work) {
  try {
    return work();
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", culprit, error.what()));
  }
}

template <class Result, class Input>
void guard(std::function<Result(const Input&, const Settings&)>& stage,
           const std::string& culprit) {
  stage = [run = stage, culprit](const Input& input, const Settings& settings) {
    return blaming(culprit, [&] {
      Result result = run(input, settings);
      check_result(result, input);
      return result;
    });
  };
}

void guard(PeakStage& stage, const std::string& culprit) {
  stage = [open = stage, culprit](const FrameLayout& layout,
                                  const Settings& settings) -> PeakFinder {
    return [find = blaming(culprit, [&] { return open(layout, settings); }), culprit,
            layout](auto frame) {
      return blaming(culprit, [&] {
        Peaks peaks = find(frame);
        check_sinusoids(peaks, layout.rate);
        return peaks;
      });
    };
  };
}

/// Frames of different shapes cannot be joined into one layer.
NoiseStage with_one_shape(NoiseStage stage, const std::string& culprit) {
  struct Shapes {
    std::mutex mutex;
    std::map<std::pair<std::vector<double>, decltype(Settings::values)>, std::vector<double>>
        by_recording;
  };
  return [run = std::move(stage), culprit, shapes = std::make_shared<Shapes>()](
             const Segment& segment, const Settings& settings) {
    Noise noise = run(segment, settings);
    if (noise.empty()) return noise;
    const std::vector<double> recording{static_cast<double>(segment.source.rate()),
                                        static_cast<double>(segment.source.channels()),
                                        static_cast<double>(segment.recording_length)};
    std::vector<double> shape{noise.warp, static_cast<double>(noise.order)};
    shape.insert(shape.end(), noise.coherence_bands.begin(), noise.coherence_bands.end());
    const std::lock_guard lock(shapes->mutex);
    if (shapes->by_recording.try_emplace({recording, settings.values}, shape).first->second !=
        shape) {
      throw Error(culprit + ": its warp, order or bands differ between segments");
    }
    return noise;
  };
}

}  // namespace

Estimator with_result_checks(Estimator estimator) {
  const std::string culprit =
      fmt::format("{}{}={}", estimator.file.empty() ? "" : "plugin " + estimator.file + ": ",
                  kStageNames[estimator.run.index()], estimator.name);
  std::visit([&](auto& stage) { guard(stage, culprit); }, estimator.run);
  if (auto* stage = std::get_if<NoiseStage>(&estimator.run))
    *stage = with_one_shape(*stage, culprit);
  return estimator;
}

}  // namespace partita::plugins
