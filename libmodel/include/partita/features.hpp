// A model's pitch, voicing, level, spectral envelope and aperiodicity, on a grid of times.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <partita/model_source.hpp>

#pragma GCC visibility push(default)
namespace partita {

inline constexpr std::size_t kFeaturePoints = 64;
inline constexpr int kSilenceDb = -200;  ///< no level is lower

/// Where the envelope and the aperiodicity are given: every 60 mel, from 38 Hz to 20.4 kHz. They
/// are the same at every sample rate.
[[nodiscard]] std::vector<double> feature_frequencies();

/// Frames in columns. Powers are means over the channels, and a full-scale sine has 0 dB.
struct Features {
  std::vector<double> time;          ///< s
  std::vector<float> hz;             ///< the loudest voice's fundamental; 0 if unvoiced
  std::vector<std::uint8_t> voiced;  ///< 0 or 1
  std::vector<float> level_db;
  std::vector<float> envelope_db;   ///< [frame][point]: the power in one hertz
  std::vector<float> aperiodicity;  ///< [frame][point]: the share of it that is no harmonic of `hz`

  [[nodiscard]] std::size_t size() const { return time.size(); }
  void append(const Features& later);

  bool operator==(const Features&) const = default;
};

struct FeatureOptions {
  double hop = 0.01;  ///< s, from 0.001 to 10. Frames lie on its multiples, up to the sound's end
  Progress progress{};
};

/// Throws `UsageError` for a hop out of range, as the functions below do.
void check(const FeatureOptions& options);

/// Reads the model's own rows in constant memory, and hands `sink` runs of frames in order.
/// Only voices have a pitch: `with_voices` in <partita/feature_file.hpp> finds any that are
/// missing.
void features_into(const ModelSource& model, const std::function<void(const Features&)>& sink,
                   const FeatureOptions& options = {});

/// The same, all at once.
[[nodiscard]] Features features_of(const ModelSource& model, const FeatureOptions& options = {});

}  // namespace partita
#pragma GCC visibility pop
