#include "libmodel/analysis/segments.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "libmodel/dsp/window_lengths.hpp"
#include "libmodel/hearing/level.hpp"

namespace partita::analysis {

std::size_t frame_hop(int rate) {
  constexpr int kLowestRate = 600;  // Hz; no band is decimated below it
  const std::size_t unit =
      std::bit_floor(static_cast<std::size_t>(std::max(rate / kLowestRate, 1)));
  return unit *
         std::max<std::size_t>(
             std::lround(dsp::kShortWindowSeconds / 2 * rate / static_cast<double>(unit)), 1);
}

Segmentation::Segmentation(AudioSource source, double seconds)
    : source_(std::move(source)), quantum_(2 * frame_hop(source_.rate)) {
  const hearing::Levels levels(source_, 4 * quantum_);
  const std::size_t step = std::max(on_grid(seconds), quantum_);
  for (const auto [begin, end] : levels.passages()) {
    const std::size_t count = std::max<std::size_t>((end - begin + step / 2) / step, 1);
    for (std::size_t n = 0; n < count; ++n) {
      const std::size_t first = begin + n * step;
      const std::size_t last = n + 1 == count ? end : first + step;
      bounds_.push_back(first);
      levels_.push_back(levels.around({begin, end}, (first + last) / 2, seconds / 2));
    }
  }
  bounds_.push_back(source_.length);
}

std::size_t Segmentation::on_grid(double seconds) const {
  return quantum_ * std::lround(std::ceil(seconds * source_.rate / static_cast<double>(quantum_)));
}

std::pair<double, double> Segmentation::reach(std::size_t index, double margin_seconds) const {
  const double margin = static_cast<double>(on_grid(margin_seconds)) / source_.rate;
  return {start_seconds(index) - margin, start_seconds(index + 1) + margin};
}

double Segmentation::start_seconds(std::size_t index) const {
  return static_cast<double>(bounds_[index]) / source_.rate;
}

bool Segmentation::owns(std::size_t index, double time) const {
  // A quarter of a sample keeps rounding from giving an event on the boundary to both, or neither.
  time += 0.25 / source_.rate;
  return (index == 0 || time >= start_seconds(index)) &&
         (index + 1 == size() || time < start_seconds(index + 1));
}

Segment Segmentation::cut(std::size_t index, double margin_seconds, const Audio& remainder,
                          std::span<const Onset> onsets) const {
  Segment segment = cut(index, margin_seconds, onsets);
  segment.remainder = remainder.slice(segment.first, segment.source.length());
  return segment;
}

Segment Segmentation::cut(std::size_t index, double margin_seconds,
                          std::span<const Onset> onsets) const {
  const int rate = source_.rate;
  const std::size_t margin = on_grid(margin_seconds);
  Segment segment;
  segment.begin = margin;
  segment.end = margin + bounds_[index + 1] - bounds_[index];
  segment.first = static_cast<std::int64_t>(bounds_[index]) - static_cast<std::int64_t>(margin);
  segment.recording_length = source_.length;
  segment.source = source_.slice(segment.first, segment.end + margin);
  segment.remainder = segment.source;
  segment.level = levels_[index];
  const double origin = static_cast<double>(segment.first) / rate;
  auto onset = std::lower_bound(onsets.begin(), onsets.end(), origin,
                                [](const Onset& o, double time) { return o.time < time; });
  for (; onset != onsets.end() && onset->time < origin + segment.source.seconds(); ++onset) {
    segment.onsets.push_back(*onset);
    segment.onsets.back().time -= origin;
  }
  return segment;
}

}  // namespace partita::analysis
