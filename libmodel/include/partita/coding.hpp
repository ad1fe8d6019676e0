// A model to and from the range-coded content of a .prt stream.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <partita/model.hpp>
#include <partita/settings.hpp>

#pragma GCC visibility push(default)
namespace partita::coding {

inline constexpr double kLeastBitrate = 100;
inline constexpr double kMostBitrate = 1e8;
inline constexpr double kMostQuality = 10;

enum class PhaseChoice { kWhereHeard, kAlways, kNever };

struct EncodeOptions {
  std::optional<double> bitrate{};  ///< bits a second; absent, `quality` gives a variable rate
  double quality = 5;               ///< from 0 to `kMostQuality`
  PhaseChoice phase = PhaseChoice::kWhereHeard;  ///< which partials keep their phase
  Progress progress{};
};

/// The analysis that gives the encoder the most to choose from at that rate or quality.
[[nodiscard]] Settings analysis_settings(const EncodeOptions& options, std::size_t channels);

/// With a bitrate, the result and `container_bytes` fill it, to 1 % if the model has that many
/// parts. They pass it only if even an empty model does. A stored residual is not coded, but it
/// tells the encoder what the source sounded like.
/// Throws `Error` for an invalid model, and `UsageError` for a rate or quality out of range.
[[nodiscard]] std::string encode(Model model, const EncodeOptions& options = {},
                                 std::size_t container_bytes = 0);

/// Throws `Error` for bytes that `encode` cannot have written.
[[nodiscard]] Model decode(std::string_view bytes);

struct BitCount {
  std::string_view layer, parameter;  ///< static text
  double bits = 0;
};

/// Where the bits went, in the order of the stream. Throws as `decode` does.
[[nodiscard]] std::vector<BitCount> count_bits(std::string_view bytes);

}  // namespace partita::coding
#pragma GCC visibility pop
