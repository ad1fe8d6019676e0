#include "libmodel/notes/tones.hpp"

#include <algorithm>

#include "libmodel/dsp/stft.hpp"
#include "libmodel/model/knot_path.hpp"
#include "libmodel/synthesis/mixing.hpp"
#include "libmodel/synthesis/residual.hpp"

namespace partita::notes {
namespace {

using Spans = std::vector<synthesis::SpanIndex::Span>;

constexpr double kWindowPeriods = 6;  // parts the harmonics, with a gap between their lobes
constexpr double kShortestWindow = 0.02, kLongestWindow = 0.25;  // s
constexpr double kOverGap = 4;      // in power; a weaker peak is the noise between the harmonics
constexpr double kMostOff = 0.025;  // of a harmonic's frequency: under a quarter tone
constexpr int kMostFoldedHarmonics = 100;

}  // namespace

Tones::Tones(const Model& model) : model_(model), voices_({}), folded_(model.voices.size()) {
  const Partials& partials = model.partials;
  std::vector<std::vector<std::size_t>> members(model.voices.size() + 1);
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const std::int32_t voice = tag_of(partials.voice, p);
    (voice == kNone ? members.back() : members[voice]).push_back(p);
  }
  Spans lives;
  for (std::size_t v = 0; v < members.size(); ++v) {
    Spans spans;
    for (const std::size_t p : members[v]) {
      spans.push_back({partials.knots.time[partials.offsets[p]],
                       partials.knots.time[partials.offsets[p + 1] - 1]});
    }
    if (v < model.voices.size()) {
      lives.push_back({model.voices[v].time.front(), model.voices[v].time.back()});
      for (const auto& [start, end] : spans)
        lives.back() = {std::min(start, lives.back().start), std::max(end, lives.back().end)};
      folded_[v] = model.residual && (spans.empty() || !model.residual->warp.is_identity());
    }
    groups_.push_back({std::move(members[v]), synthesis::SpanIndex(std::move(spans))});
  }
  voices_ = synthesis::SpanIndex(std::move(lives));
  if (std::ranges::find(folded_, true) == folded_.end()) return;
  residual_ = Audio(model.rate, model.channels, model.length);
  synthesis::render_residual(source_of(model), 0, model.length, synthesis::collect_into(residual_));
}

void Tones::add_partials(const Group& group, double time, std::vector<Sounding>& to) const {
  const Partials& partials = model_.partials;
  for (const std::size_t n : group.index.overlapping(time, time)) {
    const std::size_t p = group.rows[n];
    const Tone tone = tone_at(partials, p, time);
    if (!(tone.power > 0)) continue;
    to.push_back({tone.hz, tone.power / model_.channels, tag_of(partials.voice, p),
                  tag_of(partials.harmonic, p)});
  }
}

void Tones::add_folded(std::int32_t voice, double time, std::vector<Sounding>& to) const {
  const Voice& own = model_.voices[voice];
  const double hz = fundamental_at(own, time);
  if (time < own.time.front() || time > own.time.back() || hz * kLongestWindow < 1) return;
  const std::size_t window = dsp::frame_size(
      std::clamp(kWindowPeriods / hz, kShortestWindow, kLongestWindow), model_.rate);
  dsp::Stft stft(2 * window);
  dsp::Spectra spectra;
  stft.analyse(residual_, std::llround(time * model_.rate), window, spectra);
  std::vector<float> power(stft.bins());
  spectra.power(power);
  const auto bin = [&](double at) {
    return power.begin() + std::lround(at * stft.size() / model_.rate);
  };
  for (int h = 1; h <= kMostFoldedHarmonics; ++h) {
    const double place = hz * multiple_of(own, h);
    if (2 * place + hz >= model_.rate) break;
    const auto top = std::max_element(bin(place - hz / 4), bin(place + hz / 4) + 1);
    const float peak = *top;
    // The centre of the peak tells this voice's harmonic from that of a note beside it.
    const double centre = static_cast<double>(top - power.begin()) +
                          (top[1] - top[-1]) / (2 * (2.0 * peak - top[1] - top[-1]) + 1e-30);
    if (std::abs(centre * model_.rate / stft.size() / place - 1) < kMostOff &&
        peak > kOverGap * std::min(*bin(place - hz / 2), *bin(place + hz / 2)))
      to.push_back({place, static_cast<double>(peak) / model_.channels, voice, h, true});
  }
}

std::vector<Sounding> Tones::of(std::int32_t voice, double time) const {
  std::vector<Sounding> found;
  add_partials(groups_[voice], time, found);
  if (folded_[voice]) add_folded(voice, time, found);
  return found;
}

std::vector<Sounding> Tones::all(double time) const {
  std::vector<Sounding> found;
  add_partials(groups_.back(), time, found);
  for (const std::size_t voice : voices_.overlapping(time, time))
    std::ranges::copy(of(static_cast<std::int32_t>(voice), time), std::back_inserter(found));
  return found;
}

double peak_time(const Partials& partials, std::size_t row) {
  std::size_t loudest = partials.offsets[row];
  for (std::size_t k = loudest; k < partials.offsets[row + 1]; ++k) {
    if (knot_power(partials.knots, k) > knot_power(partials.knots, loudest)) loudest = k;
  }
  return partials.knots.time[loudest];
}

}  // namespace partita::notes
