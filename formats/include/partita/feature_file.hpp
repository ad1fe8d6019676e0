// The features of one file or of many, as one table. Errors name the file.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include <partita/features.hpp>
#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita {

namespace formats {
class [[gnu::visibility("hidden")]] PartSpool;
}  // namespace formats

/// The model itself, unless its voices do not cover its pitched sound, as those of a stream, SDIF
/// or SPEAR do not. Then it is the analysis of its rendering, in a temporary file.
[[nodiscard]] ModelSource with_voices(ModelSource model, const Progress& progress = {});

/// `features_into` for a model, or for audio, which is analysed first.
void read_features(const InputFile& file, const std::function<void(const Features&)>& sink,
                   const FeatureOptions& options = {});

enum class FeatureFormat { kCsv, kHdf5, kNpz };

/// Takes "csv", "h5", "hdf5" or "npz". Throws `UsageError` for anything else.
[[nodiscard]] FeatureFormat feature_format(std::string_view name);

/// Holds its frames in a temporary file. With several files, each frame also names its own.
class FeatureTable {
 public:
  using Sink = std::function<void(const Features&)>;

  explicit FeatureTable(std::vector<std::string> files);

  /// `produce` hands the frames of one file to its sink. If it throws, they are left out. Several
  /// threads may add files at once.
  void add(std::size_t file, const std::function<void(const Sink&)>& produce);
  /// Commits `output`.
  void write(OutputFile& output, FeatureFormat format) const;

 private:
  std::vector<std::string> files_;
  std::shared_ptr<formats::PartSpool> parts_;
};

}  // namespace partita
#pragma GCC visibility pop
