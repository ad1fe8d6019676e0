#include "libmodel/analysis/partials/joining.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "libmodel/analysis/partials/notes.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using dsp::Complex;

constexpr double kSame = 2e-5;         // s: more than `excerpt` takes for one knot
constexpr double kCrossfade = 0.012;   // s on each side, for what only one segment found
constexpr double kReachHz = 30;        // the two segments' estimates of one partial lie this close
constexpr double kMostMismatch = 0.3;  // and their waveforms differ by less than this share

constexpr double kSameNote = 0.03;  // half a semitone

bool crosses(std::span<const double> time, double boundary) {
  return time.front() < boundary - kSame && time.back() > boundary + kSame;
}

/// The power of the difference between two knots, as a share of their power.
double mismatch(const Knots& a, const Knots& b) {
  double difference = 0;
  double total = 1e-30;
  for (std::size_t c = 0; c < a.channels(); ++c) {
    difference += dsp::power(phasor(a, 0, c) - phasor(b, 0, c));
    total += dsp::square(a.amplitude[c]) + dsp::square(b.amplitude[c]);
  }
  return difference / total + dsp::square((a.frequency[0] - b.frequency[0]) / kReachHz);
}

Partial faded_out(Partial partial, double boundary) {
  Knots kept = excerpt(partial, partial.time.front(), boundary - kCrossfade);
  if (kept.size() == 0) kept.append(partial, 0, 1);
  append_knot_at(kept, partial, std::min(boundary + kCrossfade, partial.time.back()));
  silence(kept, kept.size() - 1);
  static_cast<Knots&>(partial) = std::move(kept);
  return partial;
}

void fade_in(Partial& partial, double boundary) {
  Knots kept;
  append_knot_at(kept, partial, std::max(boundary - kCrossfade, partial.time.front()));
  silence(kept, 0);
  const Knots rest =
      excerpt(partial, std::min(boundary + kCrossfade, partial.time.back()), partial.time.back());
  kept.append(rest, 0, rest.size());
  static_cast<Knots&>(partial) = std::move(kept);
}

/// Makes `later` the whole of both: `earlier` up to the boundary, and itself from there.
void splice(Partial earlier, Partial& later, double boundary) {
  const Knots rest = excerpt(later, boundary, later.time.back());
  const std::size_t kept =
      std::lower_bound(earlier.time.begin(), earlier.time.end(), boundary - kCrossfade / 4) -
      earlier.time.begin();
  truncate(earlier, std::max<std::size_t>(kept, 1));
  earlier.append(rest, 0, rest.size());
  if (earlier.voice == kNone) {
    earlier.voice = later.voice;
    earlier.harmonic = later.harmonic;
  }
  later = std::move(earlier);
}

}  // namespace

void Joiner::adopt_voices(Found& found, std::optional<double> end) {
  std::vector<std::int32_t> ids;
  std::vector<std::int32_t> still_open;
  for (const Voice& voice : found.voices) {
    ids.push_back(kNone);
    if ((boundary_ && voice.time.back() <= *boundary_) || (end && voice.time.front() >= *end)) {
      continue;
    }
    const auto continued = std::find_if(open_voices_.begin(), open_voices_.end(), [&](auto id) {
      const double ratio = fundamental_at(model_.voices[id], *boundary_) /  //
                           fundamental_at(voice, *boundary_);
      return crosses(voice.time, *boundary_) && std::abs(ratio - 1) < kSameNote;
    });
    if (continued == open_voices_.end()) {
      ids.back() = static_cast<std::int32_t>(model_.voices.size());
      model_.voices.push_back(voice);
    } else {
      ids.back() = *continued;
      open_voices_.erase(continued);
      Voice& whole = model_.voices[ids.back()];
      const double own = voice.time.back() - *boundary_;
      const auto share = static_cast<float>(own / (voice.time.back() - whole.time.front()));
      whole.confidence = std::lerp(whole.confidence, voice.confidence, share);
      whole.stiffness = std::lerp(whole.stiffness, voice.stiffness, share);
      while (whole.time.back() > *boundary_ - kSame) {
        whole.time.pop_back();
        whole.fundamental.pop_back();
      }
      for (std::size_t n = 0; n < voice.time.size(); ++n) {
        if (voice.time[n] < *boundary_ - kSame / 2) continue;
        whole.time.push_back(voice.time[n]);
        whole.fundamental.push_back(voice.fundamental[n]);
      }
    }
    if (end && crosses(voice.time, *end)) still_open.push_back(ids.back());
  }
  open_voices_ = std::move(still_open);
  for (Partial& partial : found.partials) {
    if (partial.voice != kNone) partial.voice = ids[partial.voice];
    if (partial.voice == kNone) partial.harmonic = kNone;
  }
}

void Joiner::continue_open(std::vector<Partial>& fresh) {
  const double boundary = *boundary_;
  std::vector<Knots> ends(open_.size());
  for (std::size_t o = 0; o < open_.size(); ++o) append_knot_at(ends[o], open_[o], boundary);
  std::vector<std::tuple<double, std::size_t, std::size_t>> links;
  std::vector<bool> waiting(fresh.size());
  for (std::size_t f = 0; f < fresh.size(); ++f) {
    waiting[f] = crosses(fresh[f].time, boundary);
    if (!waiting[f]) continue;
    Knots start;
    append_knot_at(start, fresh[f], boundary);
    for (std::size_t o = 0; o < open_.size(); ++o) {
      if (std::abs(ends[o].frequency[0] - start.frequency[0]) > kReachHz) continue;
      const double cost = mismatch(ends[o], start);
      if (cost < kMostMismatch) links.emplace_back(cost, o, f);
    }
  }
  std::sort(links.begin(), links.end());
  std::vector<bool> continued(open_.size());
  for (const auto& [cost, o, f] : links) {
    if (continued[o] || !waiting[f]) continue;
    splice(std::move(open_[o]), fresh[f], boundary);
    continued[o] = true;
    waiting[f] = false;
  }
  for (std::size_t o = 0; o < open_.size(); ++o) {
    if (!continued[o]) close(faded_out(std::move(open_[o]), boundary));
  }
  for (std::size_t f = 0; f < fresh.size(); ++f) {
    if (waiting[f]) fade_in(fresh[f], boundary);
  }
  open_.clear();
}

void Joiner::close(Partial partial) {
  const auto& onsets = model_.onsets;
  const auto onset = std::lower_bound(onsets.begin(), onsets.end(), partial.time.front() - kSame,
                                      [](const Onset& o, double time) { return o.time < time; });
  if (onset != onsets.end() && onset->time < partial.time.front() + kSame) {
    partial.onset = static_cast<std::int32_t>(onset - onsets.begin());
  }
  model_.partials.push_back(partial);
}

void Joiner::add(Found found, std::optional<double> end) {
  std::erase_if(found.partials, [&](const Partial& p) {
    return (boundary_ && p.time.back() <= *boundary_ + kSame) ||
           (end && p.time.front() >= *end - kSame);
  });
  adopt_voices(found, end);
  if (boundary_) continue_open(found.partials);
  for (Partial& partial : found.partials) {
    if (end && crosses(partial.time, *end)) {
      open_.push_back(std::move(partial));
    } else {
      close(std::move(partial));
    }
  }
  boundary_ = end;
}

void Joiner::finish() {
  Partials& partials = model_.partials;
  std::vector<std::pair<double, double>> spans(model_.voices.size(), {HUGE_VAL, -HUGE_VAL});
  for (std::size_t p = 0; p < partials.voice.size(); ++p) {
    if (partials.voice[p] == kNone) continue;
    auto& [start, end] = spans[partials.voice[p]];
    start = std::min(start, partials.knots.time[partials.offsets[p]]);
    end = std::max(end, partials.knots.time[partials.offsets[p + 1] - 1]);
  }
  std::vector<std::size_t> order(spans.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&spans](std::size_t v) { return spans[v].first; });
  std::vector<Voice> voices;
  std::vector<std::int32_t> places(spans.size());
  for (const std::size_t v : order) {
    const auto [start, end] = spans[v];
    if (!(end > start)) break;
    places[v] = static_cast<std::int32_t>(voices.size());
    voices.push_back(contour_between(model_.voices[v], start, end));
  }
  for (std::int32_t& voice : partials.voice) voice = voice == kNone ? kNone : places[voice];
  model_.voices = std::move(voices);
}

}  // namespace partita::partials
