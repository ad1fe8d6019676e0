// The atoms stage: the search over a segment, within a budget, and a refit of what it finds.
#include <algorithm>

#include "libmodel/analysis/atoms/allocation.hpp"
#include "libmodel/analysis/atoms/choice.hpp"
#include "libmodel/analysis/atoms/offset.hpp"
#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/atoms/refit.hpp"
#include "libmodel/analysis/noise/parameters.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/rounding.hpp"
#include "libmodel/dsp/continuation.hpp"
#include "libmodel/dsp/integers.hpp"
#include "libmodel/model/numbers.hpp"

namespace partita::atoms {
namespace {

using analysis::Segment;

constexpr double kContinuedSeconds = 0.006;  // covers the short atoms that would model a cut
// The search finds this many times the atoms that are kept, as it can only guess how they divide
// over time, and what each gains beside the others.
constexpr double kSurplus = 1.1;
constexpr std::size_t kAtomsInBlock = 8;  // of the longest. Its coefficients then fit the cache

/// Whether the segment starts the recording, and not with an attack.
bool starts_softly(const Segment& segment) {
  const double soon = 1.0 * segment.begin / segment.source.rate() + kContinuedSeconds;
  return segment.first + segment.begin == 0 &&
         std::ranges::none_of(segment.onsets, [&](const Onset& onset) {
           return onset.impulsive && onset.time < soon;
         });
}

/// Continues a sound of the segment past the recording's ends. Atoms would otherwise model the cut
/// to silence, which a transform turns into a click. An attack at the very start stays.
Audio continued(Audio sound, const Segment& segment, std::size_t count) {
  const Audio own = sound.slice(segment.begin, segment.end - segment.begin);
  if (starts_softly(segment))
    sound.add(dsp::continuation(own, count, dsp::Direction::kBackward), segment.begin - count);
  if (segment.is_last())
    sound.add(dsp::continuation(own, count, dsp::Direction::kForward), segment.end);
  return sound;
}

/// The blocks in which atoms may be centred: the own samples, and `reach` more on each side, or
/// `beyond` past an end of the recording.
analysis::Blocks blocks_of(const Segment& segment, std::size_t longest, std::int64_t reach,
                           std::int64_t beyond) {
  const std::int64_t begin = segment.first + segment.begin;
  const std::int64_t from =
      starts_softly(segment) ? -beyond : std::max<std::int64_t>(begin - reach, 0);
  const std::int64_t length =
      segment.first + segment.end + (segment.is_last() ? beyond : reach) - from;
  const std::int64_t count = std::max<std::int64_t>(length / (kAtomsInBlock * longest), 1);
  analysis::Blocks blocks;
  for (std::int64_t n = 0; n <= count; ++n) blocks.edges.push_back(from + length * n / count);
  return blocks;
}

/// Fades a sound of the segment out over `reach` samples of each neighbour, as atoms can follow
/// that and not a cut. The neighbour whose turn comes later takes up what the fade has left.
void fade_into_neighbours(Audio& sound, const Segment& segment, std::size_t reach) {
  const auto gain = [&](std::size_t outside) {
    return outside < reach ? dsp::square(std::cos(dsp::kPi / 2 * outside / reach)) : 0;
  };
  for (std::size_t c = 0; c < sound.channels(); ++c) {
    for (std::size_t n = 0; n < segment.begin; ++n) sound[c][n] *= gain(segment.begin - n);
    for (std::size_t n = segment.end; n < sound.length(); ++n) sound[c][n] *= gain(n - segment.end);
  }
}

/// The least of `gains` that at most `count` of them exceed; 0 if there are no more than that.
float exceeded_by(std::vector<float> gains, std::size_t count) {
  if (gains.size() <= count) return 0;
  std::ranges::nth_element(gains, gains.begin() + count, std::greater{});
  return gains[count];
}

/// Searches until there are somewhat more than `count` atoms.
FoundAtoms search(const AtomChoice& choice, const analysis::Blocks& blocks, Audio& remainder,
                  double count) {
  const Allocation allocation(choice.masking, blocks.edges.front(), blocks.edges.back(),
                              kSurplus * count);
  AtomSearch search(blocks, choice.masking, choice.scales, remainder);
  const std::vector<float> reached =
      search.pursue([&](std::size_t, std::int64_t from, std::int64_t to) {
        return choice.rules(from, to, allocation.between(from, to));
      });
  // Where the allocation fell far short, the search goes on down to the gain of the rest.
  std::vector<float> gains;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (const FoundAtom& found : search.found(b)) gains.push_back(found.gain);
  }
  const float usual = exceeded_by(std::move(gains), count);
  search.pursue([&](std::size_t b, std::int64_t from, std::int64_t to) {
    if (reached[b] <= 2 * usual) return SearchRules{{}, 0, 0};
    SearchRules rules = choice.rules(from, to, allocation.between(from, to));
    rules.least_gain = std::max<double>(rules.least_gain, usual);
    return rules;
  });
  return search.take(0);
}

/// The `count` atoms that gain most after `rounds` of the refit, in order of time.
std::vector<FittedAtom> best_of(AtomRefit refit, int rounds, std::size_t count) {
  const auto least_gain = [&] {
    std::vector<float> gains;
    for (const std::vector<FittedAtom>& block : refit.blocks) {
      for (const FittedAtom& fitted : block) gains.push_back(fitted.gain);
    }
    return exceeded_by(std::move(gains), count);
  };
  for (int round = 0; round < rounds; ++round) refit.settle(round == 0 ? 0 : least_gain());
  const float least = least_gain();
  std::vector<FittedAtom> best;
  for (std::vector<FittedAtom>& block : refit.blocks) {
    for (FittedAtom& fitted : block) {
      if (fitted.sounds && fitted.gain > least) best.push_back(std::move(fitted));
    }
  }
  std::ranges::sort(best, {}, &FittedAtom::atom);
  return best;
}

Atoms find_atoms(const Segment& segment, const Settings& settings, double count) {
  const std::vector<DictionaryScale> scales = make_scales(segment.source.rate(), settings);
  const std::size_t longest = scales.back().length;
  const std::size_t reach = std::min(longest / 2, segment.begin);
  const std::int64_t beyond = dsp::to_samples(kContinuedSeconds, segment.source.rate());
  analysis::SegmentMasking masking(segment, continued(segment.source, segment, longest),
                                   longest + beyond, hearing::Terms::kWaveform,
                                   settings[kWhitening]);
  Audio remainder = segment.remainder;
  Atoms atoms = take_offset(segment, remainder, longest, count / 2);
  count -= atoms.size();
  fade_into_neighbours(remainder, segment, reach);
  remainder = masking.aligned(continued(std::move(remainder), segment, beyond));

  masking.set_error(remainder);
  FoundAtoms found = search({segment, settings, masking, scales, remainder},
                            blocks_of(segment, longest, reach, beyond), remainder, count);
  masking.set_error(remainder);
  const AtomSpectra shapes(masking, scales);
  for (const FittedAtom& fitted :
       best_of({masking, shapes, std::move(found)}, settings.integer(kRefits), count))
    append_to(atoms, fitted, masking.rate, segment.first);
  return atoms;
}

/// How many atoms the budget has room for in the segment.
double atoms_in_budget(const Segment& segment, const Settings& settings) {
  const std::size_t channels = segment.source.channels();
  const double seconds = 1.0 * (segment.end - segment.begin) / segment.source.rate();
  double left = (settings[kBudget] - segment.numbers_spent) * seconds;
  if (settings.on(analysis::kNoiseEnabled)) {
    const double frames = seconds / settings[noise::kHop] + segment.onsets.size();
    left -= frames * noise::numbers_per_frame(settings, channels);
  }
  left -= 1.0 * segment.onsets.size() * numbers::kOnset / channels;
  // A sound of a few milliseconds could otherwise afford none.
  const double fewest = settings[kBudget] > 0 ? 32 : 0;
  return std::max(left * channels / numbers::atom(channels), fewest);
}

Atoms estimate(const Segment& segment, const Settings& settings) {
  if (segment.end <= segment.begin || !(segment.level > 0)) return {};
  Atoms atoms = find_atoms(segment, settings, atoms_in_budget(segment, settings));
  analysis::round_values(atoms, static_cast<double>(segment.first) / segment.source.rate(),
                         settings.integer(analysis::kRoundingBits));
  return atoms;
}

}  // namespace

}  // namespace partita::atoms

namespace partita::analysis {

std::vector<Estimator> atom_estimators() {
  using namespace atoms;
  return {{.name = "pursuit",
           .summary = "matching pursuit over multi-scale Gabor atoms, chosen by audibility",
           .parameters = {kBudget, kShortest, kLongest, kOverlap, kHighest, kWhitening, kBaseline,
                          kSnr, kProminence, kMasking, kAttackWeight, kGuard, atoms::kRefits},
           .run = AtomStage(estimate),
           .overlaps_neighbours = true}};
}

}  // namespace partita::analysis
