#include "libmodel/analysis/atoms/offset.hpp"

#include <algorithm>
#include <numeric>

#include "libmodel/analysis/atoms/search.hpp"
#include "libmodel/dsp/energy.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::atoms {

namespace {

/// Each channel's DC offset: the median of the means of blocks, which a single thump does not
/// move. Empty if that is a negligible part of the sound, or there are too few blocks to tell.
std::vector<float> offset_of(const Audio& audio, std::size_t block) {
  constexpr std::size_t kFewestBlocks = 3;  // for a median to outvote one thump
  constexpr double kLeastShare = 0.05;      // of the energy; the pursuit copes with less
  std::vector<float> means(audio.length() / block);
  if (means.size() < kFewestBlocks) return {};
  std::vector<float> offset;
  double energy = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    for (std::size_t n = 0; n < means.size(); ++n) {
      const auto samples = audio[c].subspan(n * block, block);
      means[n] = std::accumulate(samples.begin(), samples.end(), 0.0) / block;
    }
    const auto middle = means.begin() + means.size() / 2;
    std::ranges::nth_element(means, middle);
    offset.push_back(*middle);
    energy += dsp::square<double>(*middle) * audio.length();
  }
  if (!(energy > kLeastShare * dsp::energy_of(audio))) offset.clear();
  return offset;
}

}  // namespace

Atoms take_offset(const analysis::Segment& segment, Audio& remainder, std::size_t length,
                  double most) {
  const auto hop = static_cast<std::int64_t>(length / 2);
  const std::vector<float> offset =
      offset_of(remainder.slice(segment.begin, segment.end - segment.begin), length);
  const std::int64_t from = segment.first + segment.begin;
  const std::int64_t to = segment.first + segment.end + (segment.is_last() ? hop : 0);
  Atoms atoms;
  if (offset.empty() || to - from > most * hop) return atoms;
  const std::size_t start = std::max<std::int64_t>(0, -segment.first);
  const std::size_t stop = std::min(remainder.length(), segment.recording_length - segment.first);
  dsp::GaborWave wave;
  for (std::int64_t centre = -dsp::floor_div(-from, hop) * hop; centre < to; centre += hop) {
    const FoundAtom found{{centre, length, 0}, {offset.begin(), offset.end()}};
    append_to(atoms, found, remainder.rate(), segment.first);
    wave.place(found.atom.shape(), segment.first + start, stop - start);
    for (std::size_t c = 0; c < remainder.channels(); ++c)
      wave.add_to(remainder[c].subspan(start, stop - start), -offset[c]);
  }
  return atoms;
}

}  // namespace partita::atoms
