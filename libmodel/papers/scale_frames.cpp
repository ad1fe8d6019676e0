#include "libmodel/papers/scale_frames.hpp"

#include <algorithm>

namespace partita::vocoder {
namespace {

double hop_between(std::size_t a, std::size_t b) {
  return a == b ? a * 2.0 / 3 : std::min(a, b) * 5.0 / 6;
}

}  // namespace

std::vector<ScaledWindow> scale_frame(Sample first, Sample last, std::size_t shortest, int scales) {
  const auto gap = static_cast<double>(last - first);
  std::vector<std::size_t> rising;
  std::size_t top = shortest;
  double span = 0;
  while (std::ssize(rising) + 1 < scales && span + 2 * hop_between(top, 2 * top) <= gap) {
    span += 2 * hop_between(top, 2 * top);
    rising.push_back(top);
    top *= 2;
  }
  const auto repeats = static_cast<std::size_t>(std::ceil((gap - span) / hop_between(top, top)));
  span += repeats * hop_between(top, top);
  std::vector<std::size_t> lengths = rising;
  lengths.insert(lengths.end(), repeats + 1, top);
  lengths.insert(lengths.end(), rising.rbegin(), rising.rend());

  std::vector<ScaledWindow> windows;
  double place = 0;
  for (std::size_t n = 0; n + 1 < lengths.size(); ++n) {
    windows.push_back({first + std::llround(place * gap / span), lengths[n]});
    place += hop_between(lengths[n], lengths[n + 1]);
  }
  return windows;
}

}  // namespace partita::vocoder
