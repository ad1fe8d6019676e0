#include "libmodel/analysis/atoms/search.hpp"

#include <algorithm>
#include <memory>
#include <mutex>
#include <utility>

#include "libmodel/analysis/atoms/weights.hpp"

namespace partita::atoms {
namespace {

// More atoms than this for each sample would be no help: the waveform is exact by then.
constexpr double kMostAtomsPerSample = 2;

}  // namespace

void append_to(Atoms& layer, const FoundAtom& found, double rate, std::int64_t first) {
  layer.time.push_back((found.atom.centre - first) / rate);
  layer.duration.push_back(found.atom.length / rate);
  layer.frequency.push_back(found.atom.bin * rate / found.atom.length);
  for (const dsp::Complex amplitude : found.amplitudes) {
    layer.amplitude.push_back(std::abs(amplitude));
    layer.phase.push_back(std::arg(amplitude));
  }
}

AtomSearch::AtomSearch(analysis::Blocks blocks, const hearing::MaskingModel& masking,
                       std::span<const DictionaryScale> scales, Audio& remainder)
    : blocks_(std::move(blocks)),
      masking_(masking),
      scales_(scales),
      remainder_(remainder),
      found_(blocks_.size()) {}

/// Adds them to their blocks, where those at one place become one.
void AtomSearch::keep(FoundAtoms&& found) {
  for (std::vector<FoundAtom>& part : found) {
    for (FoundAtom& one : part) found_[blocks_.holding(one.atom.centre)].push_back(std::move(one));
  }
  dsp::parallel_for(found_.size(), [&](std::size_t b) {
    std::vector<FoundAtom> all = std::exchange(found_[b], {});
    std::ranges::stable_sort(all, {}, &FoundAtom::atom);
    found_[b].reserve(all.size());
    for (FoundAtom& one : all) {
      if (found_[b].empty() || found_[b].back().atom != one.atom) {
        found_[b].push_back(std::move(one));
        continue;
      }
      FoundAtom& known = found_[b].back();
      known.gain += one.gain;
      std::ranges::transform(known.amplitudes, one.amplitudes, known.amplitudes.begin(),
                             std::plus{});
    }
  });
}

void AtomSearch::add_to_remainder(const FoundAtom& found, float sign, dsp::GaborWave& wave) {
  wave.place(found.atom.shape(), masking_.first, remainder_.length());
  for (std::size_t c = 0; c < remainder_.channels(); ++c)
    wave.add_to(remainder_[c], sign * found.amplitudes[c]);
}

void AtomSearch::adopt(const Atoms& given) {
  const std::size_t channels = remainder_.channels();
  const auto is_whole = [](double steps) { return std::abs(steps - std::round(steps)) < 0.01; };
  FoundAtoms found(blocks_.size());
  for (std::size_t i = 0; i < given.size(); ++i) {
    const double centre = std::round(given.time[i] * masking_.rate);
    const double bin = 1.0 * given.frequency[i] * given.duration[i];
    const auto scale = std::ranges::find(
        scales_, std::round(1.0 * given.duration[i] * masking_.rate), &DictionaryScale::length);
    if (scale == scales_.end() || !is_whole(centre / scale->hop) || !is_whole(bin) ||
        centre < blocks_.edges.front() || centre >= blocks_.edges.back() ||
        std::round(bin) >= scale->bins)
      continue;
    FoundAtom one{{static_cast<std::int64_t>(centre), scale->length,
                   static_cast<std::size_t>(std::lround(bin))},
                  {}};
    double power = 0;
    for (std::size_t at = i * channels; at < (i + 1) * channels; ++at) {
      one.amplitudes.push_back(std::polar(given.amplitude[at], given.phase[at]));
      power += dsp::square<double>(given.amplitude[at]);
    }
    one.gain = power * scale->energy() / 2 * masking_.weight_at(centre, given.frequency[i]);
    found[blocks_.holding(one.atom.centre)].push_back(std::move(one));
  }
  analysis::even_then_odd(blocks_.size(), [&](std::size_t b) {
    dsp::GaborWave wave;
    for (const FoundAtom& one : found[b]) add_to_remainder(one, -1, wave);
  });
  keep(std::move(found));
}

void AtomSearch::pursue(double least) {
  pursue([&](std::size_t, std::int64_t, std::int64_t) {
    return SearchRules{AtomWeights(masking_, scales_), least};
  });
}

std::vector<float> AtomSearch::pursue(const RulesFor& rules_for) {
  // A pursuit's tables are costly to make, so pursuits are reused from block to block.
  std::vector<std::unique_ptr<Pursuit>> idle;
  std::mutex mutex;
  FoundAtoms found(blocks_.size());
  std::vector<float> reached(blocks_.size());
  analysis::even_then_odd(blocks_.size(), [&](std::size_t b) {
    // An even block also finds the atoms just outside, or its own would take what belongs to them.
    const auto reach = static_cast<std::int64_t>(scales_.back().length / 2);
    const std::int64_t margin = b % 2 == 0 ? reach : -reach / 4;
    const std::int64_t end = blocks_.edges.back();
    const std::int64_t from = std::max(blocks_.edges[b] - margin, blocks_.edges.front());
    const std::int64_t to =
        b + 1 == blocks_.size() ? end : std::min(blocks_.edges[b + 1] + margin, end);
    const SearchRules rules = rules_for(b, from, to);
    const double most = std::min(rules.most_atoms, kMostAtomsPerSample * (to - from) + 32);
    if (most < 1) return;
    std::unique_lock lock(mutex);
    auto pursuit = idle.empty()
                       ? std::make_unique<Pursuit>(remainder_, masking_.first,
                                                   std::vector(scales_.begin(), scales_.end()))
                       : std::move(idle.back());
    if (!idle.empty()) idle.pop_back();
    lock.unlock();
    // A long atom that reached past the short ones would take an attack there, and smear it.
    const auto weights = [&](std::size_t scale, std::int64_t centre, std::span<float> frame) {
      const auto body = static_cast<std::int64_t>(3 * scales_[scale].length / 8);
      const bool overhangs = (centre + body > to && to < end) ||
                             (centre - body < from && from > blocks_.edges.front());
      if (b % 2 == 0 && overhangs) return void(std::ranges::fill(frame, 0.0F));
      rules.weights(scale, centre, frame);
    };
    pursuit->start(from, to, weights, rules.least_gain);
    for (std::optional<Candidate> offer;
         found[b].size() < most && (offer = rules.next(*pursuit));) {
      const auto amplitudes = pursuit->take();
      found[b].push_back(
          {offer->atom, {amplitudes.begin(), amplitudes.end()}, static_cast<float>(offer->score)});
    }
    if (found[b].size() >= most) reached[b] = found[b].back().gain;
    lock.lock();
    idle.push_back(std::move(pursuit));
  });
  keep(std::move(found));
  return reached;
}

FoundAtoms AtomSearch::take(double least) {
  FoundAtoms all(found_.size());
  analysis::even_then_odd(found_.size(), [&](std::size_t b) {
    dsp::GaborWave wave;
    for (FoundAtom& one : std::exchange(found_[b], {})) {
      if (one.gain < least) {
        add_to_remainder(one, 1, wave);
      } else {
        all[b].push_back(std::move(one));
      }
    }
  });
  return all;
}

}  // namespace partita::atoms
