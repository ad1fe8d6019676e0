#include "libmodel/analysis/partials/spacing.hpp"

#include <algorithm>

#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kBeatsApart = 1.05;     // at 1, two tracks could each stand in for the other
constexpr double kAttackSeconds = 0.05;  // in which any partial may have a knot in every frame
constexpr double kWidestSpacing = 0.19;  // s: resolves the closest tones that the peaks do

constexpr double kNegligiblePower = 0.01;  // of the track's own
constexpr double kClosest = 0.008;         // s: a faster change is roughness, which atoms hold
constexpr double kSideBandHz = 35;         // a track in a hall has side bands this far out

// A track this far under another, and within this many auditory filters of it, is masked.
constexpr double kMaskedDb = 24, kMaskedFilters = 1.5;

constexpr double kLeastWidthHz = 60;  // or no track could follow the fall of a kick drum

/// Of the auditory filter at `hz` (Glasberg and Moore, 1990).
double filter_width(double hz) { return 24.7 + 0.108 * hz; }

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

Neighbourhood::Neighbourhood(const Remainder& sound, double hop)
    : hop_(hop),
      nyquist_(sound.nyquist()),
      frames_(static_cast<std::size_t>(sound.seconds() / hop) + 2) {}

std::size_t Neighbourhood::frame_at(double time) const {
  return std::clamp<double>(time / hop_ + 0.5, 0, frames_.size() - 1);
}

void Neighbourhood::add(const Knots& track, bool resolved) {
  std::size_t k = 0;
  for (std::size_t frame = frame_at(track.time.front()); frame <= frame_at(track.time.back());
       ++frame) {
    const double time = static_cast<double>(frame) * hop_;
    while (k + 2 < track.size() && track.time[k + 1] <= time) ++k;
    const auto share = static_cast<float>(
        std::clamp((time - track.time[k]) / (track.time[k + 1] - track.time[k]), 0.0, 1.0));
    const Entry entry{std::lerp(track.frequency[k], track.frequency[k + 1], share),
                      static_cast<float>(knot_power(track, k)), resolved};
    auto& entries = frames_[frame];
    entries.insert(std::ranges::upper_bound(entries, entry.hz, {}, &Entry::hz), entry);
  }
}

double Neighbourhood::clearance_hz(const Knots& track, std::size_t knot, double own_hz) const {
  const double hz = track.frequency[knot];
  // A real sinusoid has mirror images about 0 and about the Nyquist frequency.
  double clearance = std::min<double>({hz, 2 * (nyquist_ - hz), kBeatsApart / kClosest});
  const auto& frame = frames_[frame_at(track.time[knot])];
  const double least = kNegligiblePower * knot_power(track, knot);
  for (auto other = std::ranges::lower_bound(frame, hz - clearance, {}, &Entry::hz);
       other != frame.end() && other->hz < hz + clearance; ++other) {
    const double apart = std::abs(other->hz - hz);
    if (other->power > least &&
        apart > (other->resolved ? own_hz : std::max<double>(own_hz, kSideBandHz)))
      clearance = std::min(clearance, apart);
  }
  return std::max(clearance, 1e-3);
}

bool Neighbourhood::masks(const Knots& track) const {
  double own = 0;
  double under_db = 0;
  for (std::size_t k = 0; k < track.size(); ++k) {
    const double hz = track.frequency[k];
    const double reach = kMaskedFilters * filter_width(hz);
    const auto& frame = frames_[frame_at(track.time[k])];
    float loudest = 0;
    for (auto other = std::ranges::lower_bound(frame, hz - reach, {}, &Entry::hz);
         other != frame.end() && other->hz < hz + reach; ++other)
      loudest = std::max(loudest, other->power);
    const double weight = seconds_at(track, k) * std::sqrt(knot_power(track, k));
    own += weight;
    under_db += weight * dsp::power_to_db(loudest / (knot_power(track, k) + 1e-300) + 1);
  }
  return under_db > kMaskedDb * own;
}

double closest_spacing(double clearance_hz) {
  return std::clamp<double>(kBeatsApart / clearance_hz, kClosest, kWidestSpacing);
}

double smoothest_spacing(double hz) {
  return kBeatsApart / std::max(filter_width(hz), kLeastWidthHz);
}

Knots respaced(const FittedTrack& track, double spacing, double attack_spacing) {
  return spaced_by(track, [&](std::size_t knot) {
    const bool attack = track.time[knot] < track.time[0] + kAttackSeconds;
    return std::max({closest_spacing(track.at(track.time[knot]).clearance_hz),
                     smoothest_spacing(track.frequency[knot]), attack ? attack_spacing : spacing});
  });
}

}  // namespace partita::partials
