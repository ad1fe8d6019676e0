#include "libmodel/analysis/partials/pitch_tracks.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "libmodel/analysis/partials/tracks.hpp"
#include "libmodel/model/knot_path.hpp"

namespace partita::partials {
namespace {

constexpr double kLowestFundamental = 60;
constexpr int kHighestSeed = 12;
constexpr int kHighestMember = 24;
constexpr int kLeastOverlap = 6;     // frames
constexpr double kAgreement = 0.01;  // of the frequency
constexpr std::size_t kFewestHarmonics = 3;
constexpr double kOverLevel = 2;  // lenient: three tracks that move together are proof enough

/// A frequency and a weight for each frame from `first` on.
struct Contour {
  int first = 0;
  std::vector<float> hz, weight;

  [[nodiscard]] int end() const { return first + static_cast<int>(hz.size()); }
};

struct Member {
  std::size_t track;
  int harmonic;
  double weight;
};

Contour contour_of(const Knots& track, double hop) {
  Contour contour{static_cast<int>(std::lround(track.time[0] / hop)), {}, {}};
  for (std::size_t k = 0; k < track.size(); ++k) {
    const long frames =
        k + 1 == track.size() ? 1 : std::lround((track.time[k + 1] - track.time[k]) / hop);
    for (long n = 0; n < frames; ++n) {
      const float share = static_cast<float>(n) / static_cast<float>(frames);
      contour.hz.push_back(n == 0 ? track.frequency[k]
                                  : std::lerp(track.frequency[k], track.frequency[k + 1], share));
      contour.weight.push_back(n == 0 ? std::pow(knot_power(track, k), 0.25) : 0);
    }
  }
  return contour;
}

/// The tracks that lie on a harmonic of `fundamental / divisor` in most frames that they share.
std::vector<Member> members_of(const Contour& fundamental, int divisor,
                               std::span<const Contour> contours, const std::vector<bool>& used) {
  std::vector<Member> members;
  for (std::size_t t = 0; t < contours.size(); ++t) {
    const Contour& track = contours[t];
    const int first = std::max(track.first, fundamental.first);
    const int end = std::min(track.end(), fundamental.end());
    if (used[t] || end - first < kLeastOverlap) continue;
    const auto ratio = [&](int frame) {
      return divisor * track.hz[frame - track.first] / fundamental.hz[frame - fundamental.first];
    };
    const int harmonic = static_cast<int>(std::lround(ratio((first + end) / 2)));
    if (harmonic < 1 || harmonic > kHighestMember) continue;
    int agreeing = 0;
    double weight = 0;
    for (int frame = first; frame < end; ++frame) {
      if (std::abs(ratio(frame) - harmonic) > std::min(kAgreement * harmonic, 0.08)) continue;
      ++agreeing;
      weight += track.weight[frame - track.first];
    }
    if (4 * agreeing >= 3 * (end - first)) members.push_back({t, harmonic, weight});
  }
  return members;
}

/// The fundamental on which two or more members agree at a frame, or 0.
float consensus(std::span<const Member> members, std::span<const Contour> contours, int frame) {
  std::vector<std::pair<float, float>> votes;
  for (const Member& member : members) {
    const Contour& track = contours[member.track];
    if (frame < track.first || frame >= track.end()) continue;
    const auto h = static_cast<float>(member.harmonic);
    votes.emplace_back(track.hz[frame - track.first] / h,
                       track.weight[frame - track.first] * std::min(h, 4.0F));
  }
  float best = 0;
  float best_weight = 0;
  for (const auto& vote : votes) {
    float sum = 0;
    float weight = 0;
    int count = 0;
    for (const auto& [hz, w] : votes) {
      if (std::abs(hz - vote.first) > kAgreement * hz) continue;
      sum += w * hz;
      weight += w;
      ++count;
    }
    if (count >= 2 && weight > best_weight) {
      best = sum / weight;
      best_weight = weight;
    }
  }
  return best;
}

/// The unbroken run of consensus around the frame `anchor`.
Contour fundamental_around(int anchor, std::span<const Member> members,
                           std::span<const Contour> contours) {
  Contour run{anchor + 1, {}, {}};
  const auto continues = [&run](float hz) {
    return hz > 0 && (run.hz.empty() || std::abs(hz / run.hz.back() - 1) < 0.08F);
  };
  for (float hz = 0; continues(hz = consensus(members, contours, run.first - 1)); --run.first) {
    run.hz.push_back(hz);
  }
  if (run.hz.empty()) return run;
  std::reverse(run.hz.begin(), run.hz.end());
  for (float hz = 0; continues(hz = consensus(members, contours, run.end()));) run.hz.push_back(hz);
  return run;
}

/// The members for the best guess at which harmonic `seed` is. A lower fundamental always explains
/// as much, so it must explain clearly more.
std::vector<Member> best_family(const Contour& seed, std::span<const Contour> contours,
                                const std::vector<bool>& used, const std::vector<bool>& moving) {
  std::vector<Member> best;
  double best_weight = 0;
  const float lowest = *std::min_element(seed.hz.begin(), seed.hz.end());
  for (int h = 1; h <= kHighestSeed && lowest / h >= kLowestFundamental; ++h) {
    std::vector<Member> members = members_of(seed, h, contours, used);
    std::set<int> moving_harmonics;
    double weight = 0;
    for (const Member& member : members) {
      if (!moving[member.track]) continue;
      moving_harmonics.insert(member.harmonic);
      weight += member.weight;
    }
    if (moving_harmonics.size() >= kFewestHarmonics && weight > 1.2 * best_weight) {
      best = std::move(members);
      best_weight = weight;
    }
  }
  return best;
}

}  // namespace

std::vector<Voice> find_moving_voices(std::span<const Knots> tracks, double hop) {
  std::vector<Contour> contours;
  std::vector<bool> moving;
  std::vector<std::pair<double, std::size_t>> seeds;
  for (const Knots& track : tracks) {
    moving.push_back(is_modulated(track, kOverLevel));
    if (moving.back()) seeds.emplace_back(-energy(track), contours.size());
    contours.push_back(contour_of(track, hop));
  }
  std::sort(seeds.begin(), seeds.end());
  std::vector<bool> used(tracks.size());
  std::vector<Voice> voices;
  for (const auto& entry : seeds) {
    if (used[entry.second]) continue;
    const Contour& seed = contours[entry.second];
    std::vector<Member> members = best_family(seed, contours, used, moving);
    const int anchor = (seed.first + seed.end()) / 2;
    Contour fundamental = fundamental_around(anchor, members, contours);
    // New members carry the fundamental further, where it may meet still others.
    for (std::size_t known = 0; fundamental.hz.size() > known;) {
      known = fundamental.hz.size();
      members = members_of(fundamental, 1, contours, used);
      Contour longer = fundamental_around(anchor, members, contours);
      if (longer.hz.size() >= known) fundamental = std::move(longer);
    }
    if (std::ssize(fundamental.hz) < kLeastOverlap + 2) continue;
    for (const Member& member : members) used[member.track] = true;
    Voice& voice = voices.emplace_back();
    voice.fundamental = fundamental.hz;
    for (int frame = fundamental.first; frame < fundamental.end(); ++frame) {
      voice.time.push_back(frame * hop);
    }
  }
  return voices;
}

}  // namespace partita::partials
