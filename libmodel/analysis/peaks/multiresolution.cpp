#include "libmodel/analysis/peaks/multiresolution.hpp"

#include <algorithm>
#include <bit>

#include "libmodel/analysis/peaks/audibility.hpp"
#include "libmodel/analysis/peaks/bands.hpp"
#include "libmodel/analysis/segments.hpp"
#include "libmodel/dsp/decimation.hpp"
#include "libmodel/dsp/linear_prediction.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::peaks {
namespace {

using namespace analysis;
using Channels = std::vector<std::vector<float>>;

constexpr double kBandOverlap = 1.02;  // so that a tone on an edge is in one band at least
constexpr float kDisturbingRiseDb = 3;
// For each band. Higher orders cost more, and no longer improve the tracks.
constexpr std::array<std::size_t, 3> kMostPredictorOrder{128, 320, 96};

/// One band of a segment at a lowered rate, and the places where its sound changes at once.
struct DecimatedBand {
  std::size_t index = 0;
  std::size_t decimation = 1;
  double rate = 0, low_hz = 0, high_hz = 0;
  Channels samples;
  std::vector<double> breaks;  // in its own samples, from the recording's start to its end
};

bool disturbs(const Onset& onset, const DecimatedBand& band) {
  for (std::size_t b = 0; b < kOnsetBandsHz.size(); ++b) {
    const bool reaches = b + 1 == kOnsetBandsHz.size() || kOnsetBandsHz[b + 1] > band.low_hz;
    if (reaches && kOnsetBandsHz[b] < band.high_hz && onset.rise_db[b] >= kDisturbingRiseDb) {
      return true;
    }
  }
  return false;
}

DecimatedBand make_band(const Segment& segment, std::size_t index) {
  const double rate = segment.remainder.rate();
  DecimatedBand band;
  band.index = index;
  band.low_hz = kBandEdgesHz[index] / kBandOverlap;
  band.high_hz = std::min(kBandEdgesHz[index + 1] * kBandOverlap, 0.495 * rate);
  band.decimation = std::bit_floor(
      static_cast<std::size_t>(std::max(rate / (2.2 * kBandEdgesHz[index + 1]), 1.0)));
  const auto step = static_cast<double>(band.decimation);
  band.rate = rate / step;
  for (std::size_t c = 0; c < segment.remainder.channels(); ++c) {
    band.samples.push_back(dsp::decimate(segment.remainder[c], band.decimation));
  }
  const auto first = static_cast<double>(segment.first);
  const double end = std::min(static_cast<double>(segment.recording_length) - first,
                              static_cast<double>(segment.remainder.length())) /
                     step;
  band.breaks.push_back(std::max(-first, 0.0) / step);
  for (const Onset& onset : segment.onsets) {
    const double place = onset.time * band.rate;
    if (disturbs(onset, band) && place > band.breaks.back() && place < end) {
      band.breaks.push_back(place);
    }
  }
  band.breaks.push_back(end);
  return band;
}

/// Overwrites `samples` outside [begin, end) with what linear prediction expects from inside.
void continue_both_ways(std::span<float> samples, std::size_t begin, std::size_t end,
                        std::size_t window, std::size_t most_order) {
  const std::size_t training = std::min(end - begin, window * 3 / 2);
  const std::size_t order = std::min(training / 3, most_order);
  std::vector<double> predictor = dsp::burg(samples.subspan(end - training, training), order);
  dsp::extrapolate(samples, end, predictor);
  // Burg's predictor serves both directions.
  if (training < end - begin) predictor = dsp::burg(samples.subspan(begin, training), order);
  const auto head = samples.first(begin + training);
  std::reverse(head.begin(), head.end());
  dsp::extrapolate(head, training, predictor);
  std::reverse(head.begin(), head.end());
}

/// The samples between two breaks and half a window beyond each, starting at `first`. No window
/// then sees across an onset, so no partial starts early or is blurred by what it replaces.
Channels isolate(const DecimatedBand& band, std::int64_t first, std::size_t count,
                 std::size_t window, bool extrapolate) {
  const std::size_t guard = band.decimation > 1 ? 3 : 1;  // the low-pass filter blurs a break
  const std::size_t begin = window / 2 + guard;
  Channels part(band.samples.size(), std::vector<float>(count));
  for (std::size_t c = 0; c < part.size(); ++c) {
    const std::int64_t from = std::max<std::int64_t>(first, 0);
    const std::int64_t to = std::min<std::int64_t>(first + count, std::ssize(band.samples[c]));
    std::copy(band.samples[c].begin() + from, band.samples[c].begin() + std::max(from, to),
              part[c].begin() + (from - first));
    if (extrapolate && count >= 2 * begin + window * 2 / 5) {
      continue_both_ways(part[c], begin, count - begin, window, kMostPredictorOrder[band.index]);
    }
  }
  return part;
}

/// Appends a band's peaks to those of the bands below, less any that those already hold.
void append_band(Peaks& all, const Peaks& band, double same_hz) {
  const std::size_t lower = all.size();
  for (std::size_t p = 0; p < band.size(); ++p) {
    if (lower > 0 && band.frequency[p] < all.frequency[lower - 1] + same_hz) continue;
    append_peak(all, band, p);
  }
}

void scan(const DecimatedBand& band, Pace pace, const Segment& segment, const PeakStage& stage,
          const Settings& settings, PeakFrames& into) {
  const double seconds = window_seconds(band.index, pace, settings);
  const std::size_t window = 2 * std::max<std::size_t>(std::lround(seconds * band.rate / 2), 8);
  const double floor = segment.level * dsp::db_to_amplitude(-settings[kPeakRange]);
  const PeakFinder finder =
      stage({band.rate, window, into.channels, band.low_hz, band.high_hz, floor}, settings);
  const std::int64_t hop = std::lround(into.hop * band.rate);
  std::vector<std::span<const float>> frame(into.channels);
  for (std::size_t b = 0; b + 1 < band.breaks.size(); ++b) {
    const auto begin = static_cast<std::int64_t>(std::ceil(band.breaks[b]));
    const auto end = static_cast<std::int64_t>(std::ceil(band.breaks[b + 1]));
    std::int64_t index = (begin + hop - 1) / hop;
    if (index * hop >= end) continue;
    const Channels part = isolate(band, begin - static_cast<std::int64_t>(window / 2),
                                  end - begin + window, window, settings.on(kExtrapolate));
    for (; index * hop < end; ++index) {
      for (std::size_t c = 0; c < frame.size(); ++c) {
        frame[c] = std::span(part[c]).subspan(index * hop - begin, window);
      }
      append_band(into.frames[index], finder(frame), 1 / seconds);
    }
  }
}

}  // namespace

Resolutions find_peaks(const Segment& segment, const PeakStage& stage, const Settings& settings) {
  const Audio& audio = segment.remainder;
  const auto empty_frames = [&audio](std::size_t hop) {
    return PeakFrames{0, static_cast<double>(hop) / audio.rate(), audio.channels(),
                      std::vector<Peaks>(audio.length() / hop + 1)};
  };
  Resolutions found{empty_frames(2 * frame_hop(audio.rate())),
                    empty_frames(frame_hop(audio.rate()))};
  for (std::size_t index = 0; index + 1 < kBandEdgesHz.size(); ++index) {
    if (segment.level == 0 || kBandEdgesHz[index] > 0.48 * audio.rate()) break;
    const DecimatedBand band = make_band(segment, index);
    scan(band, Pace::kSteady, segment, stage, settings, found.steady);
    scan(band, Pace::kAgile, segment, stage, settings, found.agile);
  }
  const double floor = segment.level * dsp::db_to_amplitude(-settings[kPeakRange]);
  for (PeakFrames* frames : {&found.steady, &found.agile}) {
    for (Peaks& peaks : frames->frames) peaks = audible(peaks, floor, settings[kClearance]);
  }
  return found;
}

}  // namespace partita::peaks
