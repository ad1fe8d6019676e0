#include "libmodel/vocoder/heap/close_tone_regions.hpp"

#include <algorithm>

#include "libmodel/vocoder/engine/engine.hpp"

namespace partita::vocoder::heap {

void CloseToneRegions::record(Sample target, std::span<const float> one,
                              std::span<const float> other) {
  std::vector<float> shares(std::max(one.size(), other.size()));
  if (shares.empty()) return;
  std::ranges::copy(one, shares.begin());
  for (std::size_t k = 0; k < other.size(); ++k) shares[k] = std::max(shares[k], other[k]);
  const std::lock_guard lock(mutex_);
  shares_.erase(shares_.begin(), shares_.lower_bound(target - plan_.samples(kLongestLead)));
  shares_.emplace(target, std::move(shares));
}

void CloseToneRegions::restore(const Chunk& first_pass, Chunk& refined) const {
  const Grid grid(first_pass, plan_.size, plan_.size / 4);
  std::vector<std::vector<float>> frames(grid.count);
  {
    const std::lock_guard lock(mutex_);
    for (std::size_t n = 0; n < grid.count; ++n) {
      // How far the first pass has gone past the chunk depends on the threads, so that is not read.
      const Sample first = std::min(grid[n], first_pass.end() - grid.hop) - grid.hop / 2;
      const auto found = shares_.lower_bound(first);
      if (found != shares_.end() && found->first < first + grid.hop) frames[n] = found->second;
    }
  }
  if (std::ranges::all_of(frames, &std::vector<float>::empty)) return;
  Chunk undone = first_pass;
  undone.audio.add(refined.audio, 0, -1);
  Stft stft(plan_.size);
  OverlapAdd change(first_pass);
  Spectra spectra;
  for (std::size_t n = 0; n < grid.count; ++n) {
    if (frames[n].empty()) {
      stft.add_silence(grid[n], plan_.size, change);
      continue;
    }
    frames[n].resize(stft.bins());
    stft.analyse(undone, grid[n], plan_.size, spectra);
    spectra.multiply(frames[n]);
    stft.synthesise(spectra, grid[n], plan_.size, change);
  }
  change.add_to(refined);
}

}  // namespace partita::vocoder::heap
