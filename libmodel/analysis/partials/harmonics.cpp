#include "libmodel/analysis/partials/harmonics.hpp"

#include <algorithm>
#include <map>

#include "libmodel/analysis/partials/contours.hpp"
#include "libmodel/analysis/partials/ends.hpp"
#include "libmodel/analysis/partials/fundamental.hpp"
#include "libmodel/hearing/masking.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr int kMostHarmonics = 200;
constexpr int kMostAbsent = 6;  // harmonics in a row, before the series is taken to have ended
// A harmonic is present where it is this far over the noise beside it, on the average of a run.
constexpr double kPresentDb = 2.5;
constexpr double kRunCost = 16;  // in dB times knots: keeps out chance, and bridges a short dip
// Harmonics come and go together, so each neighbour's SNR counts for this share...
constexpr double kNeighbourShare = 0.25;
constexpr double kNeighbourLeadDb = 6;  // ...but a strong one cannot carry an absent one.
// One knot's SNR counts only between these, so that no single one decides a run.
constexpr double kLowestDb = -2;
constexpr double kHighestDb = 16;
constexpr double kContourReach = 0.03;  // s: a sound outlasts the frames that hear its pitch

struct Measurement {
  Fundamental::Reading reading;
  std::vector<double> noise, snr_db;
};

/// The runs of knots with the greatest sum of `gains`, when each run has a cost.
std::vector<std::pair<std::size_t, std::size_t>> best_runs(std::span<const double> gains) {
  std::vector<double> lead(gains.size());  // of being in a run over being in none
  double before = -kRunCost;
  for (std::size_t k = 0; k < gains.size(); ++k)
    before = lead[k] = gains[k] + std::clamp<double>(before, -kRunCost, 0);
  std::vector<std::pair<std::size_t, std::size_t>> runs;
  bool inside = false;
  for (std::size_t k = gains.size(); k-- > 0;) {
    const bool now = lead[k] > (inside ? -kRunCost : 0);
    if (now && !inside) runs.emplace_back(k, k + 1);
    if (now) runs.back().first = k;
    inside = now;
  }
  return runs;
}

std::vector<FittedTrack> harmonics_along(const Fundamental& fundamental, const Remainder& sound,
                                         double floor) {
  const Voice path = fundamental.contour();
  const std::size_t count = path.time.size();
  if (count < 3) return {};
  const double highest = std::ranges::max(path.fundamental);
  Fundamental::Reading valley = fundamental.read(sound, 0.5);
  const auto measure = [&](int h) {
    Fundamental::Reading above = fundamental.read(sound, h + 0.5);
    Measurement measured{fundamental.read(sound, h), noise_between(valley, above), {}};
    valley = std::move(above);
    const double quiet =
        floor * floor * dsp::db_to_power(hearing::threshold_rise_db(h * highest) - kPresentDb);
    for (std::size_t k = 0; k < count; ++k) {
      measured.snr_db.push_back(std::clamp<double>(
          dsp::power_to_db(measured.reading.power[k] / (measured.noise[k] + quiet)), kLowestDb,
          kHighestDb));
    }
    return measured;
  };

  std::vector<FittedTrack> tracks;
  Measurement own = measure(1);
  std::vector<double> lower = own.snr_db;
  for (int h = 1, absent = 0;
       h <= kMostHarmonics && absent < kMostAbsent && h * highest < 0.96 * sound.nyquist(); ++h) {
    Measurement next = measure(h + 1);
    std::vector<double> gains(count);
    for (std::size_t k = 0; k < count; ++k) {
      const double snr = own.snr_db[k];
      const double beside = std::min(lower[k], snr + kNeighbourLeadDb) +
                            std::min(next.snr_db[k], snr + kNeighbourLeadDb);
      gains[k] = (1 - 2 * kNeighbourShare) * snr + kNeighbourShare * beside - kPresentDb;
    }
    ++absent;
    for (const auto& [first, last] : best_runs(gains)) {
      if (last - first < 2) continue;
      absent = 0;
      FittedTrack& track = tracks.emplace_back();
      static_cast<Knots&>(track) = fundamental.harmonic(h, own.reading, first, last);
      track.harmonic = h;
      track.along_pitch = track.proven = true;
      for (std::size_t k = first; k < last; ++k) {
        const double spacing =
            path.time[std::max<std::size_t>(k, 1)] - path.time[std::max<std::size_t>(k, 1) - 1];
        // A triangular window lets in 2/3 of a hertz for each knot a second.
        track.around.push_back(
            {path.time[k], static_cast<float>(0.75 * own.noise[k] * spacing), path.fundamental[k]});
      }
    }
    lower = std::move(own.snr_db);
    own = std::move(next);
  }
  return tracks;
}

void add_harmonics(Decomposition& decomposition, const Fundamental& fundamental, double floor,
                   std::int32_t voice) {
  const std::size_t known = decomposition.tracks.size();
  for (FittedTrack& track : harmonics_along(fundamental, decomposition.remainder(), floor)) {
    const double step = track.time[1] - track.time[0];
    track.voice = voice;
    // A pitch is heard up to two knots after its onset. A second track would fill that gap.
    close_ends(track, decomposition.segment(), 2 * step, step);
    decomposition.add(std::move(track));
  }
  for (FittedTrack& track : std::span(decomposition.tracks).subspan(known))
    decomposition.fit(track);
}

/// Whether the harmonics of span `n` are measured along its pitch: if tracked peaks could not
/// follow them, or if it sounds alone and is slurred, so that they pass unbroken to the next note.
bool is_along_pitch(std::span<const NoteSpan> spans, std::size_t n, const Fundamental& fundamental,
                    const analysis::Segment& segment) {
  const NoteSpan& span = spans[n];
  const bool first = n == 0, last = n + 1 == spans.size();
  // The step from one note to the next is no movement of either.
  const double start = span.start + (first ? 0 : kContourReach);
  const double end = span.end - (last ? 0 : kContourReach);
  const double middle = (start + end) / 2;
  const bool crowded = std::ranges::any_of(segment.notes, [&](const Note& note) {
    return &note != span.note && note.start < middle && middle < note.end;
  });
  const bool slurred =
      (!first && is_slur(segment, span.start)) || (!last && is_slur(segment, span.end));
  return (slurred && !crowded && fundamental.has_series(span.start, span.end)) ||
         fundamental.outruns_peaks(start, end, crowded);
}

/// For each note that a contour has followed, whether it has a voice of its own.
using Followed = std::map<const Note*, bool>;

void follow(Decomposition& decomposition, const Voice& contour, double floor, Followed& followed,
            std::vector<Voice>& voices) {
  const std::vector<NoteSpan> spans = note_spans(contour, decomposition.segment().notes);
  const Fundamental fundamental(contour_between(contour, contour.time.front() - kContourReach,
                                                contour.time.back() + kContourReach),
                                decomposition.remainder());
  for (std::size_t first = 0, last = 0; first < spans.size(); first = std::max(last, first + 1)) {
    for (last = first;
         last < spans.size() && is_along_pitch(spans, last, fundamental, decomposition.segment());
         ++last)
      followed.emplace(spans[last].note, false);
    const NoteSpan& span = spans[first];
    if (last > first) {
      const double end = spans[last - 1].end;
      Fundamental phrase = fundamental;
      phrase.keep(first == 0 ? -HUGE_VAL : span.start, last == spans.size() ? HUGE_VAL : end);
      add_harmonics(decomposition, phrase, floor, static_cast<std::int32_t>(voices.size()));
      voices.push_back(contour_between(fundamental.contour(), span.start, end));
    } else if (!followed.contains(span.note) || !followed.at(span.note)) {
      voices.push_back(contour_between(contour, span.start, span.end));
      if (span.note != nullptr && followed.emplace(span.note, true).second)
        extend_over(voices.back(), *span.note);
    }
  }
}

}  // namespace

std::vector<Voice> follow_pitches(Decomposition& decomposition, double floor,
                                  hearing::PitchRange range) {
  Followed followed;
  std::vector<Voice> voices;
  for (const Voice& contour : decomposition.segment().pitches)
    follow(decomposition, contour, floor, followed, voices);
  for (const Note& note : decomposition.segment().notes) {
    if (followed.contains(&note) || note.hz < range.low_hz || note.hz > range.high_hz) continue;
    const auto hz = static_cast<float>(note.hz);
    voices.push_back({{note.start, note.end}, {hz, hz}});
  }
  return voices;
}

}  // namespace partita::partials
