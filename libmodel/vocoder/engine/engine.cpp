#include "libmodel/vocoder/engine/engine.hpp"

#include <algorithm>
#include <array>

namespace partita::vocoder {
namespace {

constexpr double kJoinSeconds = 0.005;  // chunks agree so nearly that a short fade hides the join

/// Long enough that the margins cost little, and shorter where memory would run high.
std::size_t chunk_length(const Source& source) {
  constexpr std::size_t kAllChannels = 1 << 18;  // samples
  const auto rate = static_cast<std::size_t>(source.rate());
  return std::clamp(kAllChannels / source.channels(), rate / 2,
                    static_cast<std::size_t>(kLongestChunk * rate));
}

/// Fades from `before` into the start of `block`. The two differ only by what a refinement draws
/// from beyond its margin.
void join(const Audio& before, Audio& block) {
  for (std::size_t c = 0; c < before.channels(); ++c) {
    for (std::size_t n = 0; n < std::min(before.length(), block.length()); ++n) {
      const float share = static_cast<float>(n) / before.length();
      block[c][n] = before[c][n] + share * (block[c][n] - before[c][n]);
    }
  }
}

}  // namespace

double Policy::redundancy() {
  double coefficients = 0;
  for (Frame frame = next_frame(); frame.source < source_.length(); frame = next_frame()) {
    if (frame.source >= 0) coefficients += frame.size;
  }
  return coefficients / source_.length();
}

Engine::Engine(Policy& policy, Sample first, bool rules)
    : policy_(policy),
      rules_(rules),
      step_(4 * policy.longest_window()),
      sum_(policy.source().rate(), policy.source().channels(), first,
           step_ + policy.longest_window()),
      pending_(policy.next_frame()) {}

void Engine::render(std::size_t count, Audio& out, std::size_t at) {
  for (std::size_t done = 0; done < count; done += step_) {
    const std::size_t now = std::min(step_, count - done);
    const Sample horizon = sum_.first() + static_cast<Sample>(now + policy_.longest_window() / 2);
    for (; pending_.target < horizon; pending_ = policy_.next_frame()) {
      Stft& stft = transforms_.try_emplace(pending_.size, pending_.size).first->second;
      stft.analyse(policy_.source(), pending_.source, pending_.window, spectra_);
      if (rules_) policy_.modify(pending_, spectra_);
      stft.synthesise(spectra_, pending_.target, pending_.window, sum_);
    }
    sum_.take(now, out, at + done);
  }
}

void run(const Method& method, std::size_t length, const BlockSink& sink) {
  const Source& source = method.policy->source();
  const std::size_t step = chunk_length(source);
  const Sample margin = to_samples(kChunkMargin, source.rate());
  const auto own_length = [&](std::size_t n) { return std::min(step, length - n * step); };
  Engine engine(*method.policy, -margin, method.rules);
  std::array<Chunk, dsp::kPipelineSlots> slots;
  Audio shared(source.rate(), source.channels(), 2 * margin);  // by one chunk and the next
  engine.render(shared.length(), shared);
  Audio overhang;

  const auto first_pass = [&](std::size_t n) {
    Chunk& chunk = slots[n % slots.size()];
    chunk = {shared.slice(0, own_length(n) + 2 * margin), static_cast<Sample>(n * step) - margin};
    engine.render(own_length(n), chunk.audio, 2 * margin);
    shared = chunk.audio.slice(own_length(n), 2 * margin);
  };
  const auto refine = [&](std::size_t n) {
    if (method.refine) method.refine(slots[n % slots.size()]);
  };
  const auto deliver = [&](std::size_t n) {
    const Audio audio = std::move(slots[n % slots.size()].audio);
    Audio block = audio.slice(margin, own_length(n));
    join(overhang, block);
    overhang = audio.slice(margin + own_length(n), to_samples(kJoinSeconds, source.rate()));
    sink(block);
  };
  dsp::run_pipeline((length + step - 1) / step, first_pass, refine, deliver);
}

}  // namespace partita::vocoder
