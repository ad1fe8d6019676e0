// Sound or a model to the packets of a .prt stream. <partita/model_file.hpp> has the files.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string_view>

#include <partita/analysis.hpp>
#include <partita/model_source.hpp>
#include <partita/source.hpp>

#pragma GCC visibility push(default)
namespace partita::coding {

inline constexpr double kLeastBitrate = 100;
inline constexpr double kMostBitrate = 1e8;
inline constexpr double kMostQuality = 10;
inline constexpr int kMostEffort = 2;

enum class PhaseChoice { kWhereHeard, kAlways, kNever };

struct EncodeOptions {
  std::optional<double> bitrate{};  ///< bits a second; absent, `quality` gives a variable rate
  double quality = 5;               ///< from 0 to `kMostQuality`
  PhaseChoice phase = PhaseChoice::kWhereHeard;  ///< which partials keep their phase
  Progress progress{};
  /// If given, it gets the rows of the model that is coded, before its atoms and noise are rounded.
  RowSink unrounded{};
  /// For audio: the partials, the atoms and the noise are analysed, and coded as a model's are.
  bool analyses_fully = false;
  int effort = 1;  ///< from 0, the quickest, to `kMostEffort`, which gives the best stream
};

/// Where packets go.
struct PacketSink {
  std::function<void(std::string_view content)> write;
  /// What the stream takes besides the contents, so that a bitrate can be met.
  std::size_t other_bytes = 0;
  /// If given, it is told at the end when the bitrate was too low to hold the sound.
  std::function<void(std::string_view message)> warn{};
};

// With a bitrate, the stream fills it to 1 %, unless the sound is exact with less. It passes it
// only if even empty packets do. Both throw `UsageError` for an option out of range.

/// Keeps each partial and transient that is worth its bits. A stored residual is not coded, but it
/// tells the encoder what the source sounded like.
void encode(const ModelSource& model, const PacketSink& sink, const EncodeOptions& options = {});

/// Analyses a few seconds at a time, and keeps a voice's partials only where they do better than
/// atoms. Most settings of `analysis` count only with `analyses_fully`.
void encode(const AudioSource& sound, const AnalysisOptions& analysis, const PacketSink& sink,
            const EncodeOptions& options = {});

struct BitCount {
  std::string_view layer, parameter;  ///< static text
  double bits = 0;
};

}  // namespace partita::coding
#pragma GCC visibility pop
