#include "libmodel/edit/slurs.hpp"

#include <algorithm>

#include "libmodel/edit/lines.hpp"

namespace partita::edit {
namespace {

constexpr double kSlurSeconds = 0.06;  // about as long as a singer's own
/// On each side of the glide, the two notes still share some partials, and so must move alike.
constexpr double kSharedSeconds = 0.025;

/// From 0 to 1, with no corner, as `share` goes from 0 to 1.
double eased(double share) {
  return dsp::square(std::sin(dsp::kPi / 2 * std::clamp(share, 0.0, 1.0)));
}

void glide(const Slur& slur, Bend& earlier, Bend& later) {
  const double from = slur.time - slur.half_width;
  const double to = slur.time + slur.half_width;
  const auto both = [&, a = earlier.added(from), b = later.added(to)](double time) {
    return time < from ? earlier.added(time)
           : time > to ? later.added(time)
                       : std::lerp(a, b, eased((time - from) / (to - from)));
  };
  earlier.set_added(from, to + kSharedSeconds, both);
  later.set_added(from - kSharedSeconds, to, both);
}

/// Adds `cycles` to the phase of two notes, by a swell of their pitch that covers their glide and
/// reaches into the `changed` one.
void add_cycles(const Slur& slur, Bend& changed, Bend& other, double cycles) {
  // A quarter of a cycle in this time is 36 cents at the most, at 200 Hz. It does not depend on the
  // pitch, so that the opposite edit takes the swell out again.
  constexpr double kSwellSeconds = 0.12;
  const Note& note = changed.note();
  const double width =
      std::max(std::min(kSwellSeconds, (note.end - note.start) / 3), 2 * slur.half_width);
  const bool leads = note.start < other.note().start;
  const double from = leads ? slur.time + slur.half_width - width : slur.time - slur.half_width;
  const auto add = [&](Bend& bend, double hz) {
    bend.set_added(from, from + width, [&](double time) {
      return bend.added(time) + hz * dsp::square(std::sin(dsp::kPi * (time - from) / width));
    });
  };
  // A change of length weighs the swell, so its effect is measured.
  Bend trial = changed;
  add(trial, 1);
  trial.integrate(from - width, changed.cycles(from - width));
  const double for_hertz = trial.cycles(from + 2 * width) - changed.cycles(from + 2 * width);
  if (!(for_hertz > 0)) return;
  add(changed, cycles / for_hertz);
  add(other, cycles / for_hertz);
}

/// `run` joins notes that all change, but for perhaps the first and the last.
void join_run(std::span<const Slur> run, const std::function<Bend&(std::size_t)>& bend) {
  const Slur& first = run.front();
  const Slur& last = run.back();
  Bend& head = bend(first.earlier);
  Bend& tail = bend(last.later);
  const auto integrate = [&](double lead) {
    head.integrate(head.changes() ? head.note().start : first.time - first.half_width, lead);
    for (const Slur& slur : run)
      bend(slur.later).integrate(slur.time, bend(slur.earlier).cycles(slur.time));
  };
  integrate(0);
  if (tail.changes()) return;
  const double settled = last.time + last.half_width + kSharedSeconds / 2;
  const double lead = std::remainder(tail.cycles(settled), 1);
  if (head.changes()) return integrate(-lead);
  add_cycles(first, bend(first.later), head, -lead / 2);
  add_cycles(last, bend(last.earlier), tail, -lead / 2);
  integrate(0);
  tail.integrate(settled, 0);
}

}  // namespace

std::vector<Slur> slurs_among(std::span<const Note> notes,
                              std::span<const std::optional<Bend>> bends,
                              std::span<const Onset> onsets) {
  const std::vector<std::int32_t> next = next_in_line(notes);
  std::vector<Slur> slurs;
  for (std::size_t n = 0; n < notes.size(); ++n) {
    if (next[n] == kNone) continue;
    const std::optional<Bend>& earlier = bends[n];
    const std::optional<Bend>& later = bends[next[n]];
    if (!earlier || !later || !(earlier->changes() || later->changes()) ||
        !is_slurred(earlier->note(), later->note(), onsets))
      continue;
    const Timing& a = earlier->timing();
    const Timing& b = later->timing();
    if (std::abs((a.new_end - a.end) - (b.new_start - b.start)) > 1e-6) continue;
    slurs.push_back({n, static_cast<std::size_t>(next[n]), b.start,
                     std::min({kSlurSeconds / 2, (b.start - a.start) / 4, (b.end - b.start) / 4})});
  }
  std::ranges::sort(slurs, {}, &Slur::time);
  return slurs;
}

void join_at_slurs(std::span<const Slur> slurs, std::span<std::optional<Bend>> bends) {
  // NOLINTNEXTLINE(bugprone-unchecked-optional-access): both notes of a slur have a bend
  const auto bend = [bends](std::size_t note) -> Bend& { return *bends[note]; };
  for (const Slur& slur : slurs) glide(slur, bend(slur.earlier), bend(slur.later));
  std::vector<const Slur*> leaving(bends.size());
  std::vector<bool> is_entered(bends.size());
  for (const Slur& slur : slurs) {
    leaving[slur.earlier] = &slur;
    is_entered[slur.later] = true;
  }
  for (const Slur& slur : slurs) {
    if (is_entered[slur.earlier] && bend(slur.earlier).changes()) continue;
    std::vector<Slur> run{slur};
    while (bend(run.back().later).changes() && leaving[run.back().later] != nullptr)
      run.push_back(*leaving[run.back().later]);
    join_run(run, bend);
  }
}

std::vector<Loan> loans_at(std::span<const Slur> slurs,
                           std::span<const std::optional<Bend>> bends) {
  std::vector<Loan> loans;
  for (const auto& [earlier, later, time, half_width] : slurs) {
    const SpanIndex::Span glide{time - half_width, time + half_width};
    for (const auto& [from, to] : {std::pair(earlier, later), std::pair(later, earlier)}) {
      const std::optional<Bend>& lender = bends[from];
      if (lender && !lender->changes()) loans.push_back({from, to, glide, kSharedSeconds});
    }
  }
  return loans;
}

}  // namespace partita::edit
