#include "libmodel/hearing/level.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include <partita/error.hpp>

#include "libmodel/dsp/parallel.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::hearing {
namespace {

constexpr double kMemorySeconds = 6;    // a long note's decay is still heard against its attack
constexpr double kShortestPassage = 1;  // s; a shorter one is a rest
// Thresholds lie 48 dB or more under the level, and start to cost a sound that is 30 dB down.
constexpr double kQuietShare = 1e-3;

std::vector<double> block_powers(const AudioSource& audio, std::size_t block) {
  constexpr std::size_t kBlocksAtOnce = 16;
  const std::size_t run = kBlocksAtOnce * block;
  std::vector<double> powers((audio.length + block - 1) / block);
  dsp::parallel_for((audio.length + run - 1) / run, [&](std::size_t n) {
    const Audio part = audio.slice(n * run, std::min(run, audio.length - n * run));
    for (std::size_t first = 0; first < part.length(); first += block) {
      powers[n * kBlocksAtOnce + first / block] =
          mean_square(part, first, std::min(first + block, part.length()));
    }
  });
  return powers;
}

double level_among(std::span<const double> blocks) {
  std::vector<double> powers;
  std::ranges::copy_if(blocks, std::back_inserter(powers), [](double power) { return power > 0; });
  if (powers.empty()) return 0;
  const auto loud = powers.begin() + powers.size() * 19 / 20;
  std::ranges::nth_element(powers, loud);
  return std::sqrt(*loud);
}

}  // namespace

double mean_square(const Audio& audio, std::int64_t first, std::int64_t last) {
  const auto length = static_cast<std::int64_t>(audio.length());
  const auto begin = std::clamp<std::int64_t>(first, 0, length);
  const auto end = std::clamp(last, begin, length);
  double sum = 0;
  for (std::size_t c = 0; c < audio.channels(); ++c) {
    const auto samples = audio[c].subspan(begin, end - begin);
    sum += dsp::dot(samples, samples);
  }
  return begin < end ? sum / static_cast<double>((last - first) * audio.channels()) : 0;
}

double loud_level(const Audio& audio) {
  return level_among(block_powers(source_of(audio), std::max(audio.rate() / 10, 1)));
}

Levels::Levels(const AudioSource& audio, std::size_t block)
    : block_(block), length_(audio.length), rate_(audio.rate), powers_(block_powers(audio, block)) {
  const auto bad = std::ranges::find_if_not(powers_, [](double p) { return std::isfinite(p); });
  if (bad == powers_.end()) return;
  const double seconds = static_cast<double>((bad - powers_.begin()) * block) / rate_;
  throw Error(fmt::format("the sound is not finite near {:.1f} s", seconds));
}

std::size_t Levels::blocks_in(double seconds) const {
  return std::max(std::lround(seconds * rate_ / static_cast<double>(block_)), 1L);
}

void Levels::divide(std::size_t first, std::size_t last, std::vector<std::size_t>& starts) const {
  const std::size_t reach = blocks_in(kMemorySeconds);
  const std::size_t shortest = std::max<std::size_t>(blocks_in(kShortestPassage), 3);
  const auto powers = std::span(powers_).subspan(first, last - first);
  const auto is_quiet = [&](std::size_t n) {
    const std::size_t from = n - std::min(n, reach);
    const auto near = powers.subspan(from, std::min(n + reach, powers.size()) - from);
    return powers[n] < kQuietShare * std::ranges::max(near);
  };
  for (std::size_t begin = 0, end = 0; begin < powers.size(); begin = end + 1) {
    if (end = begin; !is_quiet(begin)) continue;
    // A quiet passage goes on past the memory of the loud one, until the sound rises again.
    double loudest = 0;
    for (; end < powers.size() && (is_quiet(end) || (end >= begin + reach - shortest &&
                                                     kQuietShare * powers[end] < loudest));
         ++end) {
      loudest = std::max(loudest, powers[end]);
    }
    const auto sounding =
        std::ranges::count_if(powers.subspan(begin, end - begin), [](double p) { return p > 0; });
    if (static_cast<std::size_t>(sounding) < shortest || end - begin == powers.size()) continue;
    // A block on each side stays with the loud sound, which masks it, and whose windows reach in.
    const std::size_t from = first + begin + (begin > 0 ? 1 : 0);
    const std::size_t to = first + end - (end < powers.size() ? 1 : 0);
    starts.push_back(from);
    divide(from, to, starts);
    starts.push_back(to);
  }
}

std::vector<Levels::Passage> Levels::passages() const {
  std::vector<std::size_t> starts;
  divide(0, powers_.size(), starts);
  std::vector<Passage> all{{0, length_}};
  for (const std::size_t start : starts) {
    if (start * block_ <= all.back().begin || start * block_ >= length_) continue;
    all.back().end = start * block_;
    all.push_back({start * block_, length_});
  }
  return all;
}

double Levels::around(Passage passage, std::size_t centre, double seconds) const {
  const std::size_t reach = blocks_in(seconds + kMemorySeconds);
  const std::size_t middle = centre / block_;
  const std::size_t first = std::max(passage.begin / block_, middle - std::min(middle, reach));
  const std::size_t last = std::min((passage.end + block_ - 1) / block_, middle + reach);
  return level_among(std::span(powers_).subspan(first, last - first));
}

}  // namespace partita::hearing
