#include "libmodel/stretch/clear_passages.hpp"

#include <algorithm>

#include "libmodel/analysis/parameters.hpp"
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
// Its long windows resolve a chord that is held.
constexpr double kHeldChange = 0.003;  // of the loudness, from one glance to the next
constexpr double kHeldShare = 0.6;     // of a passage: more than the notes of a tune are held for

struct Passage {
  Sample first, last;
};

struct Glance {
  bool clear = false;
  float hz = 0;  // of the one voice, if that is all there is
  double loudness = 0;
};

std::vector<Glance> glance_at(const Audio& source, Sample hop) {
  const int rate = source.rate();
  const std::vector<float> window = dsp::hann(2 * hop);
  const std::vector<float> brief =
      dsp::hann(dsp::frame_size(vocoder::VoicingTrack::kWindowSeconds, rate));
  const auto edges = hearing::band_edges(hop + 1, 0.5 * rate / hop, transform::kClarityBandErbs);
  std::vector<Glance> glances(source.length() / hop + 1);
  dsp::parallel_for(glances.size(), [&](std::size_t n) {
    const Sample centre = static_cast<Sample>(n) * hop;
    dsp::Framer framer(window.size());
    const auto power = framer.power(source, centre - hop, window);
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
    dsp::Framer briefly(brief, brief.size());
    const auto voicing = vocoder::VoicingReader(brief.size(), brief.size(), rate)
                             .read(briefly.power_around(source, centre));
    glances[n] = {sums.ratio_db() >= kPromisingDb, voicing.periodicity > kOneVoice ? voicing.hz : 0,
                  sums.explained};
  });
  return glances;
}

bool vocoder_resolves(std::span<const Glance> glances) {
  std::size_t solo = 0;
  std::size_t held = 0;
  for (std::size_t n = 1; n < glances.size(); ++n) {
    const Glance& now = glances[n];
    if (now.hz > 0) ++solo;
    if (std::abs(now.loudness - glances[n - 1].loudness) < kHeldChange * now.loudness) ++held;
  }
  return solo > kSoloShare * glances.size() || held > kHeldShare * glances.size();
}

std::vector<Passage> clear_passages(const Audio& source) {
  const auto hop = static_cast<Sample>(dsp::frame_size(kGlanceSeconds, source.rate()) / 2);
  const std::vector<Glance> glances = glance_at(source, hop);
  const Sample reach = dsp::to_samples(kPassageSeconds, source.rate());
  std::vector<Passage> passages;
  for (Sample n = 0; n < std::ssize(glances); ++n) {
    const auto from = glances.begin() + std::max<Sample>(n - reach / hop, 0);
    const auto to = glances.begin() + std::min<Sample>(n + reach / hop, std::ssize(glances));
    if (!glances[n].clear || vocoder_resolves({from, to})) continue;
    if (passages.empty() || passages.back().last < n * hop - reach)
      passages.push_back({n * hop - reach, 0});
    passages.back().last = n * hop + reach;
  }
  return passages;
}

/// Takes the passages out of `source`, and returns them.
Audio take_out(std::span<const Passage> passages, Audio& source) {
  const double fade = kPassageFadeSeconds * source.rate();
  Audio taken(source.rate(), source.channels(), source.length());
  for (const auto& [first, last] : passages) {
    for (std::size_t c = 0; c < source.channels(); ++c) {
      for (Sample n = std::max<Sample>(first, 0); n < std::min<Sample>(last, source.length());
           ++n) {
        taken[c][n] = source[c][n] *
                      vocoder::smooth_step(vocoder::ramp(std::min(n - first, last - n), 0, fade));
        source[c][n] -= taken[c][n];
      }
    }
  }
  return taken;
}

/// Adds those of `onsets` that lie outside the passages.
void add_onsets(std::span<const Onset> onsets, std::span<const Passage> passages, Model& model) {
  const std::vector<Onset> own = model.onsets;
  const auto inside = [&](const Onset& onset) {
    const Sample at = dsp::to_samples(onset.time, model.rate);
    const auto passage = std::ranges::lower_bound(passages, at, {}, &Passage::last);
    return passage != passages.end() && passage->first <= at;
  };
  std::ranges::remove_copy_if(onsets, std::back_inserter(model.onsets), inside);
  std::ranges::stable_sort(model.onsets, {}, &Onset::time);
  for (std::int32_t& index : model.partials.onset) {
    if (index == kNone) continue;
    index = std::ranges::lower_bound(model.onsets, own[index].time, {}, &Onset::time) -
            model.onsets.begin();
  }
}

}  // namespace

Model analyze_clear_passages(Audio source, AnalysisOptions options) {
  const std::vector<Passage> passages = clear_passages(source);
  const auto length = static_cast<Sample>(source.length());
  // Lines that are tracked one by one fit steady notes more closely than a voice's harmonics do.
  options.settings.set(analysis::kVoices, 0);
  if (passages.size() == 1 && passages[0].first <= 0 && passages[0].last >= length) {
    return analyze(std::move(source), options);
  }
  AnalysisOptions quietly = options;
  quietly.progress = {};
  std::vector<Onset> onsets = find_onsets(source, quietly);
  Model model;
  if (passages.empty()) {
    model.rate = source.rate();
    model.channels = source.channels();
    model.length = source.length();
    model.onsets = std::move(onsets);
    model.residual = Residual{std::move(source), {}};
    return model;
  }
  model = analyze(take_out(passages, source), options);
  model.residual->samples.add(source);
  add_onsets(onsets, passages, model);
  return model;
}

}  // namespace partita
