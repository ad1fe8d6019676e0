// The loop that every vocoder shares: read a frame, let a policy change it, add it to the output.
#pragma once

#include <functional>
#include <memory>

#include "libmodel/dsp/pipeline.hpp"
#include "libmodel/vocoder/engine/source.hpp"

namespace partita::vocoder {

struct Frame {
  Sample source = 0, target = 0;  ///< its centre in each sound
  std::size_t window = 0;
  std::size_t size = 0;  ///< of its transform
};

/// What makes one vocoder differ from another.
class Policy {
 public:
  explicit Policy(const Source& source) : source_(source) {}
  virtual ~Policy() = default;

  [[nodiscard]] const Source& source() const { return source_; }
  [[nodiscard]] virtual std::size_t longest_window() const = 0;
  /// The frames in order: `target` rises, from `kLeadIn` or more before sample 0.
  virtual Frame next_frame() = 0;
  /// Turns the source's spectra of the latest frame into the output's.
  virtual void modify(const Frame& frame, Spectra& spectra) = 0;
  /// The STFT coefficients for each sample of the source. This consumes the frames.
  virtual double redundancy();

 protected:
  const Source& source_;
};

class Engine {
 public:
  /// The output starts at sample `first`. Without `rules`, the policy only places the frames.
  Engine(Policy& policy, Sample first, bool rules);

  /// Writes the next `count` samples to `out` from `at` on.
  void render(std::size_t count, Audio& out, std::size_t at = 0);

 private:
  Policy& policy_;
  bool rules_;
  std::size_t step_;
  OverlapAdd sum_;
  Frame pending_;
  std::map<std::size_t, Stft> transforms_;
  Spectra spectra_;
};

/// A policy, and what is then done to each chunk of its output.
struct Method {
  std::unique_ptr<Policy> policy;
  /// Called from several threads at once. A change may depend on what lies within `kChunkMargin`.
  std::function<void(Chunk&)> refine{};
  bool rules = true;
};

inline constexpr double kLongestChunk = 3;  ///< s: the margins then cost little
/// In seconds: the most by which the policy can be ahead of a chunk that is being refined.
inline constexpr double kLongestLead = kLongestChunk * (dsp::kPipelineSlots + 1);
inline constexpr double kChunkMargin = 0.12;  ///< s: two long windows
inline constexpr double kLeadIn = 0.25;       ///< s: the margin, and half of the longest window

/// Hands `sink` the method's samples from 0 to `length`, in blocks.
void run(const Method& method, std::size_t length, const BlockSink& sink);

}  // namespace partita::vocoder
