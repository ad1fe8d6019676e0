#include "libmodel/coding/encoder/atom_search.hpp"

#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

// Bits, as measured in streams: of the weakest atom, of a side channel that is zero, and for each
// doubling of a side channel's power.
constexpr float kLeastBits = 11.5F, kIdleSideBits = 0.4F, kSideGrowthBits = 1.5F;

/// The share of the power that is not in the loudest channel, or sum or difference of two. It
/// changes `parts`.
float side_share(std::span<dsp::Complex> parts) {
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
    : search_(span.blocks(), masking, scales, remainder),
      channels_(remainder.channels()),
      gains_(span.packets.size()) {}

void CandidateSearch::pursue(double least) {
  search_.pursue(least);
  std::vector<dsp::Complex> parts;
  for (std::size_t p = 0; p < gains_.size(); ++p) {
    gains_[p].clear();
    for (const atoms::FoundAtom& found : search_.found(p)) {
      parts = found.amplitudes;
      gains_[p].push_back({found.gain, found.gain * side_share(parts)});
    }
  }
}

double CandidateSearch::bits(std::size_t packet, double lambda) const {
  double bits = 0;
  const float sides = channels_ - 1;
  const float least = least_gain(channels_) * lambda;
  const float side_step = 3 * std::max(sides, 1.0F) * lambda;
  for (const Gain& gain : gains_[packet]) {
    if (gain.all < least) continue;
    bits += kLeastBits + std::log2(gain.all / least) +
            sides * (kIdleSideBits + kSideGrowthBits * std::log2(1 + gain.sides / side_step));
  }
  return bits;
}

}  // namespace partita::coding
