#include "libmodel/coding/encoder/atom_search.hpp"

#include <bit>
#include <mutex>
#include <numeric>

#include "libmodel/analysis/atoms/pursuit.hpp"
#include "libmodel/coding/scales.hpp"
#include "libmodel/dsp/vectors.hpp"

namespace partita::coding {
namespace {

// Bits, as measured in streams: of the weakest atom, of a side channel that is zero, and for each
// doubling of a side channel's power.
constexpr float kLeastBits = 11.5F, kIdleSideBits = 0.4F, kSideGrowthBits = 1.5F;
// The share of an atom's gain that counts. The noise layer would have achieved the rest.
constexpr float kCountedGain = 0.5F;
// More atoms than this for each sample would be no help: the waveform is exact by then.
constexpr double kMostAtomsPerSample = 0.6;
// The shares of a Hann window's energy that lie 0, 1, 2 ... bins to each side of its frequency.
constexpr std::array<float, 7> kLeak{0.6F, 0.195F, 0.006F, 1.5e-4F, 1.6e-5F, 4e-6F, 1.2e-6F};

/// The perceptual weight of an atom's energy. It averages the masking thresholds under the atom,
/// not their inverses, or an atom in a quiet place would be credited with leakage from a loud one.
/// Uneven thresholds lower the weight, as the atom would spill into the quiet part.
class AtomWeights {
 public:
  AtomWeights(const MaskingModel& masking, std::span<const atoms::DictionaryScale> scales)
      : masking_(masking), scales_(scales) {}

  void operator()(std::size_t scale, std::int64_t centre, std::span<float> weights) {
    const std::size_t length = scales_[scale].length;
    const std::size_t frame = masking_.frame_at(centre);
    if (frame != frame_ || length != length_) weigh(frame, length);
    const int finer = std::countr_zero(std::max(length / masking_.size, std::size_t{1}));
    for (std::size_t k = 0; k < weights.size(); ++k)
      weights[k] = weights_[(k + (1 << finer) / 2) >> finer];
  }

 private:
  void weigh(std::size_t frame, std::size_t length) {
    frame_ = frame;
    length_ = length;
    average(masking_.costs, costs_);
    average(masking_.weights, weights_);
    for (std::size_t k = 0; k < weights_.size(); ++k)
      weights_[k] = kCountedGain / (weights_[k] * costs_[k] * costs_[k]);
  }

  /// Averages `plane` under the atom's window, for each of the atom's bins, or of the masking
  /// model's if those are wider.
  void average(const FramePlane& plane, std::vector<float>& means) {
    means.assign(masking_.bins, 0);
    const auto reach = static_cast<std::int64_t>(length_ / masking_.hop / 2);
    const auto share = [&](std::int64_t n) {
      return dsp::square(dsp::square(std::cos(dsp::kPi * n * masking_.hop / length_)));
    };
    double sum = 0;
    for (std::int64_t n = -reach; n <= reach; ++n) sum += share(n);
    for (std::int64_t n = -reach; n <= reach; ++n)
      dsp::add_scaled(means, {plane[frame_ + n], masking_.bins}, share(n) / sum);
    for (std::size_t size = masking_.size; size > length_; size /= 2) {
      const std::size_t last = size / 4;
      spare_.resize(last + 1);
      for (std::size_t k = 1; k < last; ++k)
        spare_[k] = 0.5F * means[2 * k] + 0.25F * (means[2 * k - 1] + means[2 * k + 1]);
      spare_.front() = 0.5F * (means[0] + means[1]);
      spare_.back() = 0.5F * (means[2 * last] + means[2 * last - 1]);
      std::swap(means, spare_);
    }
    if (length_ > masking_.size) return;
    constexpr std::size_t kReach = kLeak.size() - 1;
    spare_.assign(means.rend() - 1 - kReach, means.rend() - 1);
    spare_.insert(spare_.end(), means.begin(), means.end());
    spare_.insert(spare_.end(), means.rbegin() + 1, means.rbegin() + 1 + kReach);
    for (std::size_t k = 0; k < means.size(); ++k) {
      float mean = kLeak[0] * spare_[k + kReach];
      for (std::size_t n = 1; n <= kReach; ++n)
        mean += kLeak[n] * (spare_[k + kReach - n] + spare_[k + kReach + n]);
      means[k] = mean;
    }
  }

  const MaskingModel& masking_;
  std::span<const atoms::DictionaryScale> scales_;
  std::size_t frame_ = 0, length_ = 0;
  std::vector<float> costs_, weights_, spare_;
};

AtomCandidate candidate_of(const atoms::GridAtom& atom, std::span<const dsp::Complex> amplitudes,
                           double gain) {
  return {{atom.centre, std::countr_zero(atom.length), static_cast<Int>(atom.bin), {}, {}},
          {amplitudes.begin(), amplitudes.end()},
          static_cast<float>(gain)};
}

/// The share of the power that is not in the loudest channel, or sum or difference of two.
float side_share(std::vector<dsp::Complex> parts) {
  float all = 1e-30F;
  float most = 0;
  for (const dsp::Complex part : parts)
    all += dsp::power(part), most = std::max(most, dsp::power(part));
  mix_pairs(parts);
  for (const dsp::Complex part : parts) most = std::max(most, dsp::power(part));
  return std::max(1 - most / all, 0.0F);
}

}  // namespace

double least_gain(std::size_t channels) { return kLeastBits - 1.5 + 2.0 * channels; }

CandidateSearch::CandidateSearch(const PacketSpan& span, const MaskingModel& masking,
                                 std::span<const atoms::DictionaryScale> scales, Audio& remainder)
    : span_(span),
      masking_(masking),
      scales_(scales),
      remainder_(remainder),
      found_(span.packets.size()),
      gains_(found_.size()) {}

void CandidateSearch::keep(FoundAtoms&& found) {
  for (auto& [place, more] : found) {
    const auto [known, fresh] =
        found_[span_.packet_at(place.centre)].try_emplace(place, std::move(more));
    if (fresh) continue;
    known->second.gain += more.gain;  // NOLINT(bugprone-use-after-move): it was not taken
    for (std::size_t c = 0; c < more.amplitudes.size(); ++c)
      known->second.amplitudes[c] += more.amplitudes[c];
  }
}

void CandidateSearch::adopt(const Atoms& given, double least) {
  const std::size_t channels = remainder_.channels();
  std::vector<FoundAtoms> found(span_.packets.size());
  for (std::size_t i = 0; i < given.size(); ++i) {
    const double length = 1.0 * given.duration[i] * masking_.rate;
    const double time = given.time[i] * masking_.rate;
    const atoms::DictionaryScale& scale =
        scales_[rounded(std::log2(length / scales_.front().length), {0, std::ssize(scales_) - 1})];
    const Int centre = rounded(time / scale.hop, kSampleBounds) * static_cast<Int>(scale.hop);
    const double bin = std::round(1.0 * given.frequency[i] / masking_.rate * scale.length);
    if (centre < span_.first_sample() || centre >= span_.end || bin >= scale.bins) continue;
    std::vector<dsp::Complex> amplitudes;
    double power = 0;
    for (std::size_t at = i * channels; at < (i + 1) * channels; ++at) {
      amplitudes.push_back(std::polar<float>(
          given.amplitude[at], dsp::wrap(given.phase[at] + dsp::kTau * given.frequency[i] /
                                                               masking_.rate * (centre - time))));
      power += dsp::square<double>(given.amplitude[at]);
    }
    const double gain = power * scale.energy() / 2 * masking_.weight_at(time, given.frequency[i]);
    const atoms::GridAtom atom{centre, scale.length, static_cast<std::size_t>(bin)};
    if (gain > least)
      found[span_.packet_at(centre)].emplace_back(atom, candidate_of(atom, amplitudes, gain));
  }
  span_.even_then_odd([&](std::size_t p) {
    dsp::GaborWave wave;
    std::erase_if(found[p], [&](const auto& entry) { return found_[p].contains(entry.first); });
    for (const auto& [atom, candidate] : found[p]) {
      wave.place(atom.shape(), masking_.first, remainder_.length());
      for (std::size_t c = 0; c < channels; ++c)
        wave.add_to(remainder_[c], -candidate.amplitudes[c]);
    }
    keep(std::move(found[p]));
  });
}

void CandidateSearch::pursue(double least) {
  // A pursuit's tables are costly to make, so pursuits are reused from packet to packet.
  std::vector<std::unique_ptr<atoms::Pursuit>> idle;
  std::mutex mutex;
  std::vector<FoundAtoms> found(span_.packets.size());
  span_.even_then_odd([&](std::size_t p) {
    std::unique_lock lock(mutex);
    auto pursuit =
        idle.empty() ? std::make_unique<atoms::Pursuit>(remainder_, masking_.first,
                                                        std::vector(scales_.begin(), scales_.end()))
                     : std::move(idle.back());
    if (!idle.empty()) idle.pop_back();
    lock.unlock();
    // An even packet also finds the atoms just outside, or its own would take what belongs to them.
    const auto reach = static_cast<Int>(scales_.back().length / 2);
    const Int margin = p % 2 == 0 ? reach : -reach / 4;
    const Int from = std::max(span_.packets[p].first_sample() - margin, span_.first_sample());
    const Int to =
        p + 1 == found.size() ? span_.end : std::min(span_.end_of(p) + margin, span_.end);
    pursuit->start(from, to, AtomWeights(masking_, scales_), least);
    for (std::optional<atoms::Candidate> offer;
         found[p].size() < kMostAtomsPerSample * (to - from) + 32 && (offer = pursuit->next());)
      found[p].emplace_back(offer->atom, candidate_of(offer->atom, pursuit->take(), offer->score));
    lock.lock();
    idle.push_back(std::move(pursuit));
  });
  for (FoundAtoms& part : found) keep(std::move(part));
  for (std::size_t p = 0; p < found_.size(); ++p) {
    gains_[p].clear();
    for (const auto& entry : found_[p])
      gains_[p].push_back(
          {entry.second.gain, entry.second.gain * side_share(entry.second.amplitudes)});
  }
}

double CandidateSearch::bits(std::size_t packet, double lambda) const {
  double bits = 0;
  const float sides = remainder_.channels() - 1;
  const float least = least_gain(remainder_.channels()) * lambda;
  const float side_step = 3 * std::max(sides, 1.0F) * lambda;
  for (const Gain& gain : gains_[packet]) {
    if (gain.all < least) continue;
    bits += kLeastBits + std::log2(gain.all / least) +
            sides * (kIdleSideBits + kSideGrowthBits * std::log2(1 + gain.sides / side_step));
  }
  return bits;
}

Candidates CandidateSearch::take(double least) {
  Candidates all(found_.size());
  span_.even_then_odd([&](std::size_t p) {
    dsp::GaborWave wave;
    for (auto& [atom, candidate] : std::exchange(found_[p], {})) {
      if (candidate.gain >= least) {
        all[p].push_back(std::move(candidate));
        continue;
      }
      wave.place(atom.shape(), masking_.first, remainder_.length());
      for (std::size_t c = 0; c < remainder_.channels(); ++c)
        wave.add_to(remainder_[c], candidate.amplitudes[c]);
    }
  });
  return all;
}

}  // namespace partita::coding
