// Sampled sound in memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#pragma GCC visibility push(default)
namespace partita {

/// How a file stored its samples. Lossy codecs count as `kUnknown`.
enum class SampleFormat { kUnknown, kInt8, kInt16, kInt24, kInt32, kFloat32, kFloat64 };

/// Channels of equal length, each contiguous, with full scale at 1.
class Audio {
 public:
  Audio() = default;
  /// Silence.
  Audio(int rate, std::size_t channels, std::size_t length);
  /// Throws `Error` if the channels differ in length.
  Audio(int rate, std::vector<std::vector<float>> channels);

  [[nodiscard]] int rate() const { return rate_; }
  [[nodiscard]] std::size_t channels() const { return samples_.size(); }
  [[nodiscard]] std::size_t length() const { return samples_.empty() ? 0 : samples_[0].size(); }
  [[nodiscard]] double seconds() const {
    return rate_ == 0 ? 0 : static_cast<double>(length()) / rate_;
  }
  [[nodiscard]] std::span<float> operator[](std::size_t channel) { return samples_[channel]; }
  [[nodiscard]] std::span<const float> operator[](std::size_t channel) const {
    return samples_[channel];
  }

  /// `count` samples from `first` on. What lies outside the sound reads as silence.
  [[nodiscard]] Audio slice(std::int64_t first, std::size_t count) const;
  /// Adds `gain` times `other`, placed at sample `first`. What falls outside is dropped.
  void add(const Audio& other, std::int64_t first = 0, float gain = 1);

  bool operator==(const Audio&) const = default;

 private:
  int rate_ = 0;
  std::vector<std::vector<float>> samples_;
};

/// Throws an `Error` that names the first NaN or infinite sample.
void require_finite(const Audio& audio);

// Each callback gets one call at a time, but from any of partita's threads, and never after the
// function that was given them has returned. What one throws ends the work, and reaches the caller.

/// Receives successive blocks of a sound, in order.
using BlockSink = std::function<void(const Audio& block)>;

/// Receives the share of the work that is done, from 0 to 1. May be empty.
using Progress = std::function<void(double done)>;

}  // namespace partita
#pragma GCC visibility pop
