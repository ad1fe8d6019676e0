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

/// Where atoms may be centred, in samples of the recording.
struct SearchSpan {
  SearchSpan(const Segment& segment, std::size_t longest, std::int64_t beyond)
      : from(segment.first + segment.begin - (starts_softly(segment) ? beyond : 0)),
        to(segment.first + segment.end + (segment.is_last() ? beyond : 0)) {
    // Atoms just outside compete too, or the own ones would take what belongs to them.
    const auto reach =
        static_cast<std::int64_t>(std::min(longest / 2, segment.source.length() - segment.end));
    const std::int64_t first = from <= 0 ? from : std::max<std::int64_t>(from - reach, 0);
    const std::int64_t length = (segment.is_last() ? to : to + reach) - first;
    const std::int64_t count = std::max<std::int64_t>(length / (kAtomsInBlock * longest), 1);
    for (std::int64_t n = 0; n <= count; ++n) blocks.edges.push_back(first + length * n / count);
  }

  [[nodiscard]] bool owns(const GridAtom& atom) const {
    return atom.centre >= from && atom.centre < to;
  }

  std::int64_t from, to;  ///< of the segment's own atoms
  analysis::Blocks blocks;
};

/// The gain that at most `count` of the span's own atoms exceed.
float gain_for(const AtomRefit& refit, const SearchSpan& span, std::size_t count) {
  std::vector<float> gains;
  for (const std::vector<FittedAtom>& block : refit.blocks) {
    for (const FittedAtom& fitted : block) {
      if (span.owns(fitted.atom)) gains.push_back(fitted.gain);
    }
  }
  if (gains.size() <= count) return 0;
  std::ranges::nth_element(gains, gains.begin() + count, std::greater{});
  return gains[count];
}

Atoms find_atoms(const Segment& segment, const Settings& settings, double count) {
  const std::vector<DictionaryScale> scales = make_scales(segment.source.rate(), settings);
  const std::size_t longest = scales.back().length;
  const std::int64_t beyond = dsp::to_samples(kContinuedSeconds, segment.source.rate());
  const SearchSpan span(segment, longest, beyond);
  analysis::SegmentMasking masking(segment, continued(segment.source, segment, longest),
                                   longest + beyond, settings[kWhitening]);
  Audio remainder = segment.remainder;
  Atoms atoms = take_offset(segment, remainder, longest, count / 2);
  count -= atoms.size();
  remainder = masking.aligned(continued(std::move(remainder), segment, beyond));

  masking.set_error(remainder);
  const Allocation allocation(masking, span.from, span.to, kSurplus * count);
  const AtomChoice choice{segment, settings, masking, scales, remainder};
  AtomSearch search(span.blocks, masking, scales, remainder);
  search.pursue([&](std::int64_t from, std::int64_t to) {
    return choice.rules(from, to, allocation.between(from, to));
  });

  const AtomSpectra shapes(masking, scales);
  AtomRefit refit(masking, shapes, search.take(0));
  masking.set_error(remainder);
  for (int round = 0; round < settings.integer(kRefits); ++round)
    refit.settle(round == 0 ? 0 : gain_for(refit, span, count));
  const float least = gain_for(refit, span, count);
  for (std::vector<FittedAtom>& block : refit.blocks) {
    std::ranges::sort(block, {}, &FittedAtom::atom);
    for (const FittedAtom& fitted : block) {
      if (fitted.sounds && fitted.gain > least && span.owns(fitted.atom))
        append_to(atoms, fitted, masking.rate, segment.first);
    }
  }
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
  return {{"pursuit",
           "matching pursuit over multi-scale Gabor atoms, chosen by audibility",
           {kBudget, kShortest, kLongest, kOverlap, kHighest, kWhitening, kBaseline, kSnr,
            kProminence, kMasking, kAttackWeight, kGuard, atoms::kRefits},
           AtomStage(estimate)}};
}

}  // namespace partita::analysis
