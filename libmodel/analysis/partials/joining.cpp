#include "libmodel/analysis/partials/joining.hpp"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "libmodel/analysis/partials/contours.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

using dsp::Complex;

constexpr double kSame = 2e-5;         // s: more than `excerpt` takes for one knot
constexpr double kCrossfade = 0.012;   // s on each side, for what only one segment found
constexpr double kReachHz = 30;        // the two segments' estimates of one partial lie this close
constexpr double kMostMismatch = 0.3;  // and their waveforms differ by less than this share

constexpr double kSameNote = 0.03;  // half a semitone

// Few notes last this long, and a minute of partials takes only a few megabytes.
constexpr double kLongestRow = 60;  // s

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

std::int32_t Joiner::new_voice(Voice contour) {
  voices_[next_voice_].contour = std::move(contour);
  return next_voice_++;
}

void Joiner::adopt_voices(Found& found, std::optional<double> end) {
  std::vector<std::int32_t> ids;
  std::vector<std::int32_t> still_open;
  for (const Voice& voice : found.voices) {
    ids.push_back(kNone);
    if ((boundary_ && voice.time.back() <= *boundary_) || (end && voice.time.front() >= *end)) {
      continue;
    }
    const auto continued = std::find_if(open_voices_.begin(), open_voices_.end(), [&](auto id) {
      const double ratio = fundamental_at(voices_.at(id).contour, *boundary_) /  //
                           fundamental_at(voice, *boundary_);
      return crosses(voice.time, *boundary_) && std::abs(ratio - 1) < kSameNote;
    });
    if (continued == open_voices_.end()) {
      ids.back() = new_voice(voice);
    } else {
      ids.back() = *continued;
      open_voices_.erase(continued);
      Voice& whole = voices_.at(ids.back()).contour;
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

// A voice is cut with all of its partials, so that no row of either outlasts the limit.
void Joiner::cut_old(std::vector<Partial>& fresh) {
  const double boundary = *boundary_;
  const auto is_old = [boundary](const auto& row) { return row.time[0] < boundary - kLongestRow; };
  std::map<std::int32_t, std::int32_t> successors;
  const auto renew = [&](std::int32_t voice) {
    if (voice == kNone || successors.contains(voice)) return;
    const Voice& contour = voices_.at(voice).contour;
    const double end = std::max(contour.time.back(), boundary + kCrossfade);
    successors[voice] = new_voice(contour_between(contour, boundary, end));
  };
  for (const Partial& partial : fresh) {
    if (is_old(partial) || (partial.voice != kNone && is_old(voices_.at(partial.voice).contour)))
      renew(partial.voice);
  }
  for (std::int32_t& voice : open_voices_) {
    if (is_old(voices_.at(voice).contour)) renew(voice);
    if (successors.contains(voice)) voice = successors[voice];
  }
  for (Partial& partial : fresh) {
    const auto successor = successors.find(partial.voice);
    if (successor == successors.end() && !is_old(partial)) continue;
    // A splice has left a knot on the boundary.
    const std::size_t knot =
        std::ranges::lower_bound(partial.time, boundary - kCrossfade / 4) - partial.time.begin();
    if (partial.time.front() < boundary - 2 * kCrossfade) {
      if (knot + 1 >= partial.size()) continue;
      Partial rest{{}, partial.label, partial.voice, partial.harmonic, kNone};
      rest.append(partial, knot, partial.size());
      truncate(partial, knot + 1);
      close(std::exchange(partial, std::move(rest)));
    }
    if (successor != successors.end()) partial.voice = successor->second;
  }
}

void Joiner::close(Partial partial) {
  if (partial.voice != kNone) {
    OpenVoice& voice = voices_.at(partial.voice);
    voice.start = std::min(voice.start, partial.time.front());
    voice.end = std::max(voice.end, partial.time.back());
  }
  closed_.push_back(std::move(partial));
}

void Joiner::add(Found found, std::optional<double> end, std::span<const Onset> onsets,
                 std::size_t first_onset) {
  std::erase_if(found.partials, [&](const Partial& p) {
    return (boundary_ && p.time.back() <= *boundary_ + kSame) ||
           (end && p.time.front() >= *end - kSame);
  });
  adopt_voices(found, end);
  if (boundary_) continue_open(found.partials);
  for (Partial& partial : found.partials) {
    const double birth = partial.time.front();
    const auto onset = std::ranges::lower_bound(onsets, birth - kSame, {}, &Onset::time);
    if (onset != onsets.end() && onset->time < birth + kSame)
      partial.onset = static_cast<std::int32_t>(first_onset + (onset - onsets.begin()));
  }
  if (boundary_) cut_old(found.partials);
  for (Partial& partial : found.partials) {
    if (end && crosses(partial.time, *end)) {
      open_.push_back(std::move(partial));
    } else {
      close(std::move(partial));
    }
  }
  boundary_ = end;
}

Partials Joiner::sounding(double start, double end) const {
  std::vector<const Partial*> chosen;
  const auto consider = [&](const Partial& partial) {
    if (partial.time.back() >= start && partial.time.front() <= end) chosen.push_back(&partial);
  };
  std::ranges::for_each(closed_, consider);
  std::ranges::for_each(open_, consider);
  std::ranges::stable_sort(chosen, {}, [](const Partial* partial) {
    return std::pair(partial->time[0], partial->frequency[0]);
  });
  Partials partials;
  for (const Partial* partial : chosen) partials.push_back(*partial);
  return partials;
}

// Voices go in order of their start, each fitted to the partials that it was left with.
void Joiner::release_voices(std::vector<Voice>& rows) {
  std::set<std::int32_t> growing(open_voices_.begin(), open_voices_.end());
  double settled = boundary_ ? *boundary_ - kCrossfade : HUGE_VAL;  // no later voice starts before
  for (const Partial& partial : open_) {
    settled = std::min(settled, partial.time.front());
    if (partial.voice != kNone) growing.insert(partial.voice);
  }
  for (const std::int32_t id : growing) settled = std::min(settled, voices_.at(id).start);
  std::vector<OpenVoice*> complete;
  for (auto& [id, voice] : voices_) {
    if (voice.row == kNone && voice.start < settled && voice.end > voice.start)
      complete.push_back(&voice);
  }
  std::ranges::stable_sort(complete, {}, &OpenVoice::start);
  for (OpenVoice* voice : complete) {
    voice->row = released_voices_++;
    rows.push_back(contour_between(voice->contour, voice->start, voice->end));
  }
  for (const Partial& partial : closed_) growing.insert(partial.voice);
  std::erase_if(voices_, [&](const auto& voice) { return !growing.contains(voice.first); });
}

void Joiner::release(double time, Rows& rows) {
  release_voices(rows.voices);
  for (; !closed_.empty() && closed_.front().time.back() < time; closed_.pop_front()) {
    Partial& partial = closed_.front();
    if (partial.voice != kNone) {
      const OpenVoice& voice = voices_.at(partial.voice);
      if (voice.row == kNone && voice.end > voice.start) break;
      partial.voice = voice.row;
    }
    rows.partials.push_back(partial);
  }
}

}  // namespace partita::partials
