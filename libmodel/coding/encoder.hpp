// A model to the integers of a stream, at a given rate or quality.
#pragma once

#include <optional>

#include <partita/settings.hpp>

#include "libmodel/coding/quantised.hpp"

namespace partita::coding {

inline constexpr double kLeastBitrate = 100;
inline constexpr double kMostBitrate = 1e8;
inline constexpr double kMostQuality = 10;

enum class PhaseChoice { kWhereHeard, kAlways, kNever };

struct EncodeOptions {
  std::optional<double> bitrate{};  ///< bits a second; absent, `quality` gives a variable rate
  double quality = 5;               ///< from 0 to `kMostQuality`
  std::size_t other_bytes = 0;      ///< those of a container, which count toward `bitrate`
  PhaseChoice phase = PhaseChoice::kWhereHeard;  ///< which partials keep their phase
  Progress progress{};
};

/// With a bitrate, `pack` of the result is as large as fits it, to 1 % if the model has that many
/// parts, or else the finest quantisation. It is larger only if even an empty model is.
/// A stored residual is not coded, but it tells the encoder what the source sounded like.
[[nodiscard]] Quantised quantise(Model model, const EncodeOptions& options);

/// The analysis that gives the encoder the most to choose from at that rate or quality.
[[nodiscard]] Settings analysis_settings(const EncodeOptions& options, std::size_t channels);

}  // namespace partita::coding
