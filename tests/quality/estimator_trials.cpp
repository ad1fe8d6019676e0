// Runs every peak estimator or tracker that partita can find, for compare_estimators.py.
//   estimator_trials peaks FRAMES.wav SIZE   a row for each frame's strongest peak
//   estimator_trials tracks SOUND.wav        a row for each point of each track
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include <partita/files.hpp>

#include "libmodel/analysis/peaks/multiresolution.hpp"
#include "libmodel/analysis/segments.hpp"
#include "plugins/host/loader.hpp"

using namespace partita;
using namespace partita::analysis;

namespace {

void print_peaks(const Estimator& estimator, const Audio& audio, std::size_t size) {
  const double rate = audio.rate();
  const PeakFinder find =
      std::get<PeakStage>(estimator.run)({rate, size, 1, 0.05 * rate, 0.45 * rate, 1e-4}, {});
  for (std::size_t frame = 0; (frame + 1) * size <= audio.length(); ++frame) {
    const std::span<const float> samples[] = {audio[0].subspan(frame * size, size)};
    const Peaks peaks = find(samples);
    if (peaks.size() == 0) continue;
    const auto best = std::max_element(peaks.amplitude.begin(), peaks.amplitude.end());
    fmt::print("{},{},{},{}\n", estimator.name, frame,
               peaks.frequency[best - peaks.amplitude.begin()], *best);
  }
}

void print_tracks(const Estimator& estimator, const Audio& audio, const Registry& registry) {
  const Segment segment = Segmentation(audio, audio.seconds()).cut(0, 0, audio, {});
  const auto& finder = std::get<PeakStage>(registry.chosen(Stage::kPeaks, {}).run);
  const PeakFrames peaks = peaks::find_peaks(segment, finder, {}).agile;
  const std::vector<Track> tracks = std::get<TrackingStage>(estimator.run)(peaks, {});
  for (std::size_t n = 0; n < tracks.size(); ++n) {
    for (const auto [frame, peak] : tracks[n]) {
      fmt::print("{},{},{},{}\n", estimator.name, n, frame * peaks.hop,
                 peaks.frames[frame].frequency[peak]);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const std::vector<std::string> words(argv, argv + argc);
    Estimators estimators;
    const Registry& registry = *estimators.registry();
    for (const std::string& path : plugins::find_plugins()) plugins::add_plugin(estimators, path);
    const Audio audio = read_audio(words.at(2)).audio;
    for (const Estimator& estimator : registry.estimators()) {
      if (words[1] == "peaks" && estimator.stage() == Stage::kPeaks)
        print_peaks(estimator, audio, std::stoul(words.at(3)));
      if (words[1] == "tracks" && estimator.stage() == Stage::kTracking)
        print_tracks(estimator, audio, registry);
    }
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "estimator_trials: %s\n", error.what());
    return 1;
  }
}
