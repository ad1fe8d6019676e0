#include "libmodel/analysis/partials/spacing.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kBeatsApart = 1.3;
constexpr double kAttackSeconds = 0.05;     // in which any partial may have a knot in every frame
constexpr double kWidestSpacing = 0.19;     // s
constexpr double kNegligiblePower = 0.003;  // of the partial's own

constexpr double kPeriodsApart = 1.15;

/// `partial` on new knots, `spacing(k)` seconds apart between its old knot k and the next.
template <class Spacing>
Knots spaced_by(const Knots& partial, Spacing spacing) {
  const std::size_t first = knot_power(partial, 0) == 0 ? 1 : 0;
  const std::size_t last = partial.size() - (knot_power(partial, partial.size() - 1) == 0 ? 2 : 1);
  if (last <= first) return partial;
  std::vector<double> counts{0};  // of spacings gone by
  for (std::size_t k = first; k < last; ++k) {
    counts.push_back(counts.back() + (partial.time[k + 1] - partial.time[k]) / spacing(k));
  }
  const long pieces = std::max(std::lround(counts.back()), 1L);
  Knots spaced;
  spaced.append(partial, 0, first + 1);
  std::size_t k = 0;
  for (long n = 1; n < pieces; ++n) {
    const double wanted = counts.back() * static_cast<double>(n) / static_cast<double>(pieces);
    while (counts[k + 1] < wanted) ++k;
    const double share = (wanted - counts[k]) / (counts[k + 1] - counts[k]);
    append_knot_at(spaced, partial,
                   std::lerp(partial.time[first + k], partial.time[first + k + 1], share));
  }
  spaced.append(partial, last, partial.size());
  return spaced;
}

}  // namespace

Neighbourhood::Neighbourhood(std::span<const Partial> partials, double hop, double nyquist)
    : hop_(hop), nyquist_(nyquist) {
  for (const Partial& partial : partials) {
    const Knots* track = &partial;
    const auto last = static_cast<std::size_t>(std::max(track->time.back() / hop, 0.0));
    if (frames_.size() <= last) frames_.resize(last + 1);
    std::size_t k = 0;
    for (auto frame = static_cast<std::size_t>(std::max(track->time.front() / hop + 0.5, 0.0));
         frame <= last; ++frame) {
      const double time = static_cast<double>(frame) * hop;
      while (k + 2 < track->size() && track->time[k + 1] <= time) ++k;
      const double share = (time - track->time[k]) / (track->time[k + 1] - track->time[k]);
      frames_[frame].push_back(
          {std::lerp(track->frequency[k], track->frequency[k + 1], static_cast<float>(share)),
           static_cast<float>(knot_power(*track, k)), track});
    }
  }
  for (auto& frame : frames_) {
    std::stable_sort(frame.begin(), frame.end(), [](auto& a, auto& b) { return a.hz < b.hz; });
  }
}

double Neighbourhood::room_hz(const Knots& partial, std::size_t knot) const {
  const double hz = partial.frequency[knot];
  // A real sinusoid has mirror images about 0 and about the Nyquist frequency.
  double room = std::min({hz, 2 * (nyquist_ - hz), kBeatsApart / hop_});
  const auto index = static_cast<std::size_t>(std::max(partial.time[knot] / hop_ + 0.5, 0.0));
  if (index >= frames_.size()) return room;
  const auto& frame = frames_[index];
  const double least = kNegligiblePower * knot_power(partial, knot);
  auto other = std::lower_bound(frame.begin(), frame.end(), hz - room,
                                [](const Entry& e, double x) { return e.hz < x; });
  for (; other != frame.end() && other->hz < hz + room; ++other) {
    if (other->track != &partial && other->power > least)
      room = std::min(room, std::abs(other->hz - hz));
  }
  return room;
}

Knots Neighbourhood::respaced(const Knots& partial, double closest) const {
  return spaced_by(partial, [&](std::size_t knot) {
    const bool attack = partial.time[knot] < partial.time[0] + kAttackSeconds;
    return std::clamp(kBeatsApart / std::max(room_hz(partial, knot), 1e-3), attack ? hop_ : closest,
                      std::max(closest, kWidestSpacing));
  });
}

Knots spaced_by_periods(const Knots& harmonic, const Voice& voice, double closest) {
  return spaced_by(harmonic, [&](std::size_t knot) {
    return std::max(kPeriodsApart / fundamental_at(voice, harmonic.time[knot]), closest);
  });
}

}  // namespace partita::partials
