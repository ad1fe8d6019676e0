// The speed of each step of the main job, and what merging does, on real music.
#include <benchmark/benchmark.h>

#include <partita/analysis.hpp>
#include <partita/files.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include <partita/diff.hpp>
#include <partita/edit.hpp>
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/partials/tracks.hpp"
#include "libmodel/analysis/peaks/multiresolution.hpp"
#include "libmodel/analysis/segments.hpp"
#include "libmodel/analysis/tracking/merging.hpp"

namespace partita {
namespace {

/// Five seconds each of six stereo recordings from the sonic-pi-samples package.
const Audio& music() {
  static const Audio joined = [] {
    constexpr std::size_t kEach = 5 * 44100;
    const std::array names{"guit_em9",    "loop_amen_full", "loop_garzul",
                           "loop_safari", "loop_tabla",     "ambi_lunar_land"};
    Audio all(44100, 2, names.size() * kEach);
    for (std::size_t n = 0; n < names.size(); ++n) {
      const auto path = std::string("/usr/share/sonic-pi/samples/") + names[n] + ".flac";
      all.add(read_audio(path).audio.slice(0, kEach), static_cast<std::int64_t>(n * kEach));
    }
    return all;
  }();
  return joined;
}

const Model& model() {
  static const Model analysed = analyze(music());
  return analysed;
}

template <class Work>
void run(benchmark::State& state, Work work) {
  (void)model();
  while (state.KeepRunning()) benchmark::DoNotOptimize(work());
  state.counters["x_real_time"] = {music().seconds(),
                                   benchmark::Counter::kIsIterationInvariantRate};
}

void Analyze(benchmark::State& state) {
  run(state, [] { return analyze(music()); });
}
void Timescale(benchmark::State& state) {
  run(state, [] { return timescale(model(), TimeMap(1.5)); });
}
void Synthesize(benchmark::State& state) {
  run(state, [] { return synthesize(model()); });
}

/// On the tracker's raw output, with our limits or with the tracker's own, as the paper has it.
void Merging(benchmark::State& state) {
  using namespace analysis;
  const auto pace = static_cast<peaks::Pace>(state.range(0));
  const bool paper = state.range(1) != 0;
  const Settings settings;
  const Segmentation segments(music(), settings[kSegmentLength]);
  const auto finder = std::get<PeakStage>(peak_estimators()[0].run);
  const auto tracker = std::get<TrackingStage>(tracking_estimators()[0].run);
  double before = 0;
  double after = 0;
  while (state.KeepRunning()) {
    for (std::size_t n = 0; n < segments.size(); ++n) {
      const Segment segment = segments.cut(n, 0, music(), model().onsets);
      const peaks::Resolutions found = peaks::find_peaks(segment, finder, settings);
      const PeakFrames& frames = pace == peaks::Pace::kSteady ? found.steady : found.agile;
      // As agile, the tracks are taken whole.
      std::vector<Knots> tracks =
          partials::gather(frames, tracker(frames, settings), peaks::Pace::kAgile, settings);
      before += static_cast<double>(tracks.size());
      tracking::merge(
          tracks, frames.hop,
          paper ? tracking::Limits{30, 0.03, 20, 15} : partials::merging_limits(pace, settings));
      after += static_cast<double>(tracks.size());
    }
  }
  state.counters["percent_of_tracks_removed"] = 100 * (1 - after / before);
}

/// Ten copies of the music, end to end: five minutes.
const Model& long_model() {
  static const Model joined = [] {
    Model all = model();
    for (int n = 1; n < 10; ++n) {
      const double start = all.seconds();
      all = edit::mix(std::move(all), edit::crop(model(), -start, model().seconds()));
    }
    return all;
  }();
  return joined;
}

void FiveMinutesSynthesize(benchmark::State& state) {
  const Model& a = long_model();
  while (state.KeepRunning()) synthesize(a, [](const Audio&) {});
}

void FiveMinutesDiff(benchmark::State& state, Model (*change)(const Model&)) {
  const Model& a = long_model();
  const Model b = change(a);
  while (state.KeepRunning()) benchmark::DoNotOptimize(diff::compare(a, b));
}

Model one_band_softer(const Model& a) {
  edit::Selection band;
  band.hz = {500, 1000};
  band.layers.noise = false;
  return edit::scale(a, band, 0.5, 1);
}
Model stretched(const Model& a) { return timescale(a, TimeMap(1.5)); }
Model unrelated(const Model& a) { return edit::reverse(a); }

BENCHMARK(FiveMinutesSynthesize)
    ->UseRealTime()
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(FiveMinutesDiff, edited, one_band_softer)
    ->UseRealTime()
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(FiveMinutesDiff, stretched, stretched)
    ->UseRealTime()
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(FiveMinutesDiff, unrelated, unrelated)
    ->UseRealTime()
    ->MeasureProcessCPUTime()
    ->Unit(benchmark::kMillisecond);
BENCHMARK(Analyze)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(Timescale)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(Synthesize)->UseRealTime()->Unit(benchmark::kMillisecond);
BENCHMARK(Merging)
    ->ArgsProduct({{0, 1}, {0, 1}})
    ->ArgNames({"agile", "paper"})
    ->Iterations(1)
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace partita
