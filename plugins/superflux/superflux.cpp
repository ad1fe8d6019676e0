// Onsets by SuperFlux (Böck and Widmer): the rise of log-magnitude bands over the maximum of their
// neighbours a moment before, which vibrato does not cause.
#include "libmodel/analysis/onsets/frames.hpp"
#include "libmodel/analysis/onsets/refinement.hpp"
#include "plugins/support/audio.hpp"

namespace partita::plugin {
namespace {

constexpr Parameter kThreshold{"threshold", "",  0.01,
                               100,         1.1, "how far the flux must rise above its local mean",
                               PARTITA_REAL};
constexpr Parameter kGap{"gap", "s", 0.005, 1, 0.03, "the least time between onsets", PARTITA_REAL};

constexpr double kWindowSeconds = 2048.0 / 44100;
constexpr int kOverlap = 8;
constexpr std::size_t kLag = 2;  // frames
constexpr double kBandsPerOctave = 24;
constexpr double kLowestHz = 27.5;
// The logarithm's knee lies this far below the recording's level, whatever that is.
constexpr double kKneeDb = -40;

/// The corners of triangular filters, as bins: a quarter tone apart, or one bin if that is wider.
std::vector<std::size_t> band_corners(const onsets::Framing& framing) {
  std::vector<std::size_t> corners;
  for (int step = 0;; ++step) {
    const std::size_t bin =
        std::lround(kLowestHz * std::exp2(step / kBandsPerOctave) / framing.bin_hz());
    if (bin >= framing.bins) return corners;
    if (corners.empty() || bin > corners.back()) corners.push_back(bin);
  }
}

std::vector<float> log_bands(std::span<const float> power, std::span<const std::size_t> corners,
                             double knee) {
  std::vector<float> bands;
  for (std::size_t b = 1; b + 1 < corners.size(); ++b) {
    const auto centre = static_cast<double>(corners[b]);
    double sum = 0;
    for (std::size_t k = corners[b - 1] + 1; k < corners[b + 1]; ++k) {
      const auto edge = static_cast<double>(corners[k < corners[b] ? b - 1 : b + 1]);
      sum += (static_cast<double>(k) - edge) / (centre - edge) * std::sqrt(power[k]);
    }
    bands.push_back(static_cast<float>(std::log10(1 + sum / knee)));
  }
  return bands;
}

std::vector<float> flux_of(const Audio& audio, const onsets::Framing& framing, double level) {
  const std::vector<std::size_t> corners = band_corners(framing);
  onsets::FrameReader reader(audio, framing);
  std::vector<std::vector<float>> recent(kLag);
  std::vector<float> flux(framing.count);
  for (std::size_t frame = 0; frame < framing.count; ++frame) {
    std::vector<float> now =
        log_bands(reader.power(frame), corners, level * dsp::db_to_amplitude(kKneeDb));
    std::vector<float>& before = recent[frame % kLag];
    for (std::size_t b = 0; b < before.size(); ++b) {
      const auto near = onsets::around(before, b, 1, 1);
      flux[frame] += std::max(now[b] - *std::max_element(near.begin(), near.end()), 0.0F);
    }
    before = std::move(now);
  }
  return flux;
}

void find_onsets(const Call& call, const Segment& segment) {
  if (segment.level == 0) return;
  const Audio audio = copy_of(segment, segment.source);
  const onsets::Framing framing(audio, kWindowSeconds, kOverlap);
  const std::vector<float> flux = flux_of(audio, framing, segment.level);
  const double threshold = call[kThreshold];
  std::vector<onsets::OnsetCandidate> candidates;
  for (std::size_t frame = 0; frame < flux.size(); ++frame) {
    const double mean = onsets::local_mean(flux, frame, framing.hops(0.1), framing.hops(0.07));
    if (flux[frame] > mean + threshold && onsets::is_peak(flux, frame, framing.hops(0.03))) {
      candidates.push_back(onsets::candidate_near(framing, frame, -0.3, 0.5, flux[frame]));
    }
  }
  for (const double time : onsets::refine(audio, candidates, call[kGap])) call.add_onset(time);
}

}  // namespace

PARTITA_PLUGIN(PARTITA_ONSETS, kSegmentStage<find_onsets>, "superflux",
               "spectral flux with a maximum filter against vibrato (Boeck and Widmer)", kThreshold,
               kGap)

}  // namespace partita::plugin
