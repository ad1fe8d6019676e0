#include "libmodel/stretch/clear_passages.hpp"

#include <algorithm>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/stft.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/bands.hpp"
#include "libmodel/hearing/spectral_floor.hpp"
#include "libmodel/transform/clarity.hpp"
#include "libmodel/vocoder/engine/ramps.hpp"
#include "libmodel/vocoder/engine/voicing.hpp"

namespace partita {
namespace {

using dsp::Sample;

constexpr double kGlanceSeconds = 0.14;  // parts close notes, and still fits between quick ones
// Of the whole spectrum over its floor. Dense music and speech stay under 20 dB.
constexpr double kPromisingDb = 28;
constexpr double kPassageSeconds = 1.5;  // on each side of such a moment, which may be its only one
constexpr double kPassageFadeSeconds = 0.2;  // too slow to be taken for an onset
// The vocoder resolves one voice, and keeps its waveform through glides and vibrato.
constexpr float kOneVoice = 0.9;    // periodicity
constexpr double kSoloShare = 0.7;  // of a passage, which leaves room for changes of note
// But a note that is this clean, and holds its pitch, has sharper ends as partials.
constexpr double kSpotlessDb = 40;
constexpr double kHeldPitch = 0.002;  // its change from one glance to the next
// Its long windows resolve a chord that is held.
constexpr double kHeldChange = 0.003;  // of the loudness, from one glance to the next
constexpr double kHeldShare = 0.6;     // of a passage: more than the notes of a tune are held for

struct Glance {
  double over_floor_db = 0;
  float hz = 0;  // of the one voice, if that is all there is
  double loudness = 0;
};

Glance glance(const dsp::Chunk& sound, Sample centre, dsp::Framer& framer, dsp::Framer& briefly,
              vocoder::VoicingReader& reader, std::span<const std::size_t> edges) {
  const auto power = framer.power_around(sound.audio, centre - sound.first);
  std::vector<float> floor(hearing::floor_size(power.size()) + 1);
  hearing::spectral_floor(power, floor);
  transform::BandSums sums;
  for (std::size_t b = 0; b + 1 < edges.size(); ++b) {
    double all = 0;
    double noise = 0;
    for (std::size_t k = edges[b]; k < edges[b + 1]; ++k) {
      all += power[k];
      noise += hearing::floor_at(floor, k);
    }
    sums.add_band(all, noise);
  }
  const auto voicing = reader.read(briefly.power_around(sound.audio, centre - sound.first));
  return {sums.ratio_db(), voicing.periodicity > kOneVoice ? voicing.hz : 0, sums.explained};
}

std::vector<Glance> glance_at(const AudioSource& source, Sample hop) {
  constexpr Sample kRun = 32;  // glances for one task
  const std::size_t brief = dsp::frame_size(vocoder::VoicingTrack::kWindowSeconds, source.rate);
  const auto edges =
      hearing::band_edges(hop + 1, 0.5 * source.rate / hop, transform::kClarityBandErbs);
  std::vector<Glance> glances(source.length / hop + 1);
  dsp::parallel_for((glances.size() + kRun - 1) / kRun, [&](std::size_t run) {
    const Sample first = static_cast<Sample>(run) * kRun;
    const dsp::Chunk sound{source.slice((first - 1) * hop, (kRun + 1) * hop), (first - 1) * hop};
    dsp::Framer framer(dsp::hann(2 * hop), 2 * hop);
    dsp::Framer briefly(dsp::hann(brief), brief);
    vocoder::VoicingReader reader(brief, brief, source.rate);
    for (Sample n = first; n < std::min(first + kRun, std::ssize(glances)); ++n)
      glances[n] = glance(sound, n * hop, framer, briefly, reader, edges);
  });
  return glances;
}

bool vocoder_resolves(std::span<const Glance> glances) {
  std::size_t solo = 0;
  std::size_t held = 0;
  for (std::size_t n = 1; n < glances.size(); ++n) {
    const Glance& now = glances[n];
    const bool plain = now.over_floor_db >= kSpotlessDb &&
                       std::abs(now.hz - glances[n - 1].hz) < kHeldPitch * now.hz;
    if (now.hz > 0 && !plain) ++solo;
    if (std::abs(now.loudness - glances[n - 1].loudness) < kHeldChange * now.loudness) ++held;
  }
  return solo > kSoloShare * glances.size() || held > kHeldShare * glances.size();
}

}  // namespace

std::vector<Passage> clear_passages(const AudioSource& source) {
  const auto hop = static_cast<Sample>(dsp::frame_size(kGlanceSeconds, source.rate) / 2);
  const std::vector<Glance> glances = glance_at(source, hop);
  const Sample reach = dsp::to_samples(kPassageSeconds, source.rate);
  std::vector<Passage> passages;
  for (Sample n = 0; n < std::ssize(glances); ++n) {
    const auto from = glances.begin() + std::max<Sample>(n - reach / hop, 0);
    const auto to = glances.begin() + std::min<Sample>(n + reach / hop, std::ssize(glances));
    if (glances[n].over_floor_db < kPromisingDb || vocoder_resolves({from, to})) continue;
    if (passages.empty() || passages.back().last < n * hop - reach)
      passages.push_back({n * hop - reach, 0});
    passages.back().last = n * hop + reach;
  }
  return passages;
}

bool lies_in(std::span<const Passage> passages, Sample at) {
  const auto passage = std::ranges::lower_bound(passages, at, {}, &Passage::last);
  return passage != passages.end() && passage->first <= at;
}

AudioSource only(std::span<const Passage> passages, const AudioSource& source) {
  AudioSource part = source;
  part.read = [passages, &source](std::size_t at, std::size_t count) {
    const auto start = static_cast<Sample>(at);
    const auto length = static_cast<Sample>(source.length);
    const double fade = kPassageFadeSeconds * source.rate;
    Audio taken(source.rate, source.channels, count);
    auto passage = std::ranges::lower_bound(passages, start, {}, &Passage::last);
    for (; passage != passages.end() && passage->first < start + static_cast<Sample>(count);
         ++passage) {
      const Sample from = std::max(passage->first, start);
      Audio piece = source.slice(from, std::min<Sample>(passage->last, start + count) - from);
      // Where a passage reaches an end of the sound, there is nothing to fade into.
      const Sample first = passage->first <= 0 ? -std::lround(fade) : passage->first;
      const Sample last = passage->last >= length ? length + std::lround(fade) : passage->last;
      for (std::size_t c = 0; c < piece.channels(); ++c) {
        for (Sample n = 0; n < std::ssize(piece[c]); ++n) {
          const Sample inside = std::min(from + n - first, last - from - n);
          if (inside < fade) piece[c][n] *= vocoder::smooth_step(vocoder::ramp(inside, 0, fade));
        }
      }
      taken.add(piece, from - start);
    }
    return taken;
  };
  return part;
}

}  // namespace partita
