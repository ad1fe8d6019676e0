#include "libmodel/hearing/pitch.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "libmodel/dsp/decimation.hpp"
#include "libmodel/dsp/framer.hpp"
#include "libmodel/dsp/window.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::hearing {
namespace {

constexpr double kPitchHop = 0.01;  // s
// The shortest window follows speech, and the longest resolves a chord or the harmonics of 25 Hz.
constexpr std::array kPitchWindows{0.024, 0.04, 0.08, 0.16};  // s

// A frame adds to a contour's score the amount by which its salience exceeds both of these
// thresholds.
constexpr float kLeastSalience = 0.7F;  // noise stays under it, and one clear peak passes it
constexpr float kShareOfBest = 0.6F;    // or a chord's common root would outlast all its notes
constexpr float kLinkedShare = 0.4F;    // of that threshold: weaker pitches are not linked
constexpr float kLeastScore = 2.5F;     // in sum: one frame of a full series, or 80 ms of one peak

// A step of this many octaves between frames, from where the contour was or from where its glide
// led, costs a salience of 1.
constexpr float kCostlyStep = 0.1F;
constexpr float kLongestStep = 0.2F;   // the fall at the end of a spoken word
constexpr float kSameOctaves = 0.04F;  // half a semitone
constexpr int kLongestSkip = 3;        // hops
constexpr float kSkipCost = 0.7F;      // for each frame left out
// A third contour at one time gains nothing on recordings: the notes say what else sounds.
constexpr std::size_t kMostAtOnce = 2;
constexpr std::size_t kFewestPoints = 3;

/// The frames of one window length.
struct WindowFrames {
  int stride;  // hops from one frame to the next
  std::vector<PitchFrame> frames;

  [[nodiscard]] PitchFrame& at(int hop) { return frames[(hop + stride / 2) / stride]; }
};

struct Place {
  int hop = -1, node = 0;
};

/// A pitch that a contour may pass through.
struct Node {
  float octaves = 0;
  float gain = 0;
  float total = 0;  // of the best contour that ends here
  Place from{};
  float slope = 0;  // of its last step, in octaves for each hop
};

struct HopNodes {
  std::vector<Node> nodes;
  std::vector<float> taken;  // the octaves of the contours found so far
};

struct PathPoint {
  int hop;
  float octaves;
};
using Path = std::vector<PathPoint>;

std::vector<WindowFrames> resolutions_of(const Audio& audio, int hops, double level,
                                         PitchRange range) {
  const auto factor =
      static_cast<std::size_t>(std::max(0.46 * audio.rate() / PitchFrame::kTopHz, 1.0));
  const double rate = static_cast<double>(audio.rate()) / factor;
  std::vector<std::vector<float>> channels(audio.channels());
  for (std::size_t c = 0; c < channels.size(); ++c) channels[c] = dsp::decimate(audio[c], factor);
  const Audio lowered(static_cast<int>(rate), std::move(channels));
  std::vector<WindowFrames> resolutions;
  for (const double seconds : kPitchWindows) {
    const std::size_t window = 2 * std::max(std::lround(seconds * rate / 2), 4L);
    dsp::Framer framer(dsp::hann(window), dsp::fast_fft_size(window));
    const PitchFrame unread(window / rate, framer.bins(), rate / framer.size(), range);
    const double silence = dsp::square(level * dsp::db_to_amplitude(kSilenceDb) * window / 4);
    WindowFrames resolution{static_cast<int>(std::lround(seconds / 4 / kPitchHop)), {}};
    for (int hop = 0; hop < hops + resolution.stride; hop += resolution.stride) {
      const auto power = framer.power_around(lowered, std::llround(hop * kPitchHop * rate));
      resolution.frames.emplace_back(unread).read(power, silence);
    }
    resolutions.push_back(std::move(resolution));
  }
  return resolutions;
}

/// Takes the contour with the highest score, removes its harmonics, and searches again.
class ContourSearch {
 public:
  ContourSearch(const Audio& audio, double level, PitchRange range)
      : instants_(static_cast<std::size_t>(audio.seconds() / kPitchHop) + 1),
        resolutions_(resolutions_of(audio, hops(), level, range)) {
    for (int hop = 0; hop < hops(); ++hop) gather(hop);
  }

  /// Empty when none is left.
  Path take_best() {
    Place end;
    float most = kLeastScore;
    for (int hop = 0; hop < hops(); ++hop) {
      for (int n = 0; n < std::ssize(instants_[hop].nodes); ++n) {
        Node& node = instants_[hop].nodes[n];
        if (hop >= first_stale_) link(hop, node);
        if (node.total <= most) continue;
        most = node.total;
        end = {hop, n};
      }
    }
    Path path;
    for (; end.hop >= 0; end = instants_[end.hop].nodes[end.node].from) {
      path.push_back({end.hop, instants_[end.hop].nodes[end.node].octaves});
    }
    std::ranges::reverse(path);
    if (!path.empty()) claim(path);
    return path;
  }

 private:
  [[nodiscard]] int hops() const { return static_cast<int>(instants_.size()); }

  void gather(int hop) {
    auto& nodes = instants_[hop].nodes;
    nodes.clear();
    if (instants_[hop].taken.size() >= kMostAtOnce) return;
    float bar = kLeastSalience;
    for (WindowFrames& resolution : resolutions_) {
      for (const Pitch& pitch : resolution.at(hop).pitches()) {
        const float octaves = std::log2(pitch.hz);
        const auto same = [octaves](float other) {
          return std::abs(other - octaves) < kSameOctaves;
        };
        if (std::ranges::any_of(instants_[hop].taken, same)) continue;
        bar = std::max(bar, kShareOfBest * pitch.salience);
        nodes.push_back({octaves, pitch.salience});
      }
    }
    std::erase_if(nodes, [bar](const Node& node) { return node.gain < kLinkedShare * bar; });
    for (Node& node : nodes) node.gain -= bar;
  }

  void link(int hop, Node& node) const {
    float best = 0;
    node.from = {};
    for (int back = 1; back <= std::min(kLongestSkip, hop); ++back) {
      const std::vector<Node>& earlier = instants_[hop - back].nodes;
      for (int n = 0; n < std::ssize(earlier); ++n) {
        const float step = node.octaves - earlier[n].octaves;
        if (std::abs(step) > kLongestStep) continue;
        // A first step has no glide to go by, and costs no more than a small one.
        const float off_glide =
            earlier[n].from.hop < 0 ? kSameOctaves : step - back * earlier[n].slope;
        const float surprise = std::min(std::abs(step), std::abs(off_glide));
        const float total =
            earlier[n].total - dsp::square(surprise / kCostlyStep) / back - kSkipCost * (back - 1);
        if (total <= best) continue;
        node.slope = step / back;
        best = total;
        node.from = {hop - back, n};
      }
    }
    node.total = best + node.gain;
  }

  void claim(const Path& path) {
    const int last = path.back().hop;
    for (int hop = path.front().hop, n = 0; hop <= last; ++hop) {
      if (hop > path[n].hop && hop == path[n + 1].hop) ++n;
      instants_[hop].taken.push_back(path[n].octaves);
      for (WindowFrames& each : resolutions_) each.at(hop).claim(std::exp2(path[n].octaves));
    }
    const int reach = resolutions_.back().stride;
    first_stale_ = std::max(path.front().hop - reach, 0);
    for (int hop = first_stale_; hop < std::min(last + reach + 1, hops()); ++hop) gather(hop);
  }

  std::vector<HopNodes> instants_;
  std::vector<WindowFrames> resolutions_;
  int first_stale_ = 0;  // the nodes from this hop on must be linked again
};

bool leads_into(const Path& earlier, const Path& later) {
  const int gap = later.front().hop - earlier.back().hop;
  return gap >= 1 && gap <= kLongestSkip &&
         std::abs(later.front().octaves - earlier.back().octaves) < kSameOctaves;
}

/// A contour breaks off where a louder one hides it, and the rest is found once that is taken.
void add_joined(std::vector<Path>& paths, Path path) {
  const auto before = std::ranges::find_if(paths, [&](auto& p) { return leads_into(p, path); });
  const auto after = std::ranges::find_if(paths, [&](auto& p) { return leads_into(path, p); });
  if (before != paths.end()) path.insert(path.begin(), before->begin(), before->end());
  if (after != paths.end()) path.insert(path.end(), after->begin(), after->end());
  const auto [surer, other] = std::minmax(before, after);
  if (surer == paths.end()) return paths.push_back(std::move(path));
  *surer = std::move(path);
  if (other != paths.end()) paths.erase(other);
}

/// Around a change of note, the long windows still hold the last pitch, and already the next.
bool is_echo_of(const Path& path, const Path& surer) {
  constexpr auto kReach = static_cast<int>(kPitchWindows.back() / 2 / kPitchHop);
  return std::ranges::all_of(path, [&surer](const PathPoint& point) {
    const auto first = std::ranges::lower_bound(surer, point.hop - kReach, {}, &PathPoint::hop);
    const auto last = std::ranges::upper_bound(surer, point.hop + kReach, {}, &PathPoint::hop);
    return std::any_of(first, last, [&point](const PathPoint& other) {
      return std::abs(other.octaves - point.octaves) < kSameOctaves;
    });
  });
}

}  // namespace

std::vector<Voice> track_pitch(const Audio& audio, double level, PitchRange range) {
  ContourSearch search(audio, level, range);
  std::vector<Path> paths;
  for (Path path; !(path = search.take_best()).empty();) add_joined(paths, std::move(path));
  std::vector<Voice> contours;
  for (const Path& path : paths) {
    const auto is_its_source = [&path](const Path& surer) { return is_echo_of(path, surer); };
    if (path.size() < kFewestPoints ||
        std::any_of(&std::as_const(paths).front(), &path, is_its_source))
      continue;
    Voice& contour = contours.emplace_back();
    for (const auto [hop, octaves] : path) {
      contour.time.push_back(hop * kPitchHop);
      contour.fundamental.push_back(std::exp2(octaves));
    }
  }
  return contours;
}

}  // namespace partita::hearing
