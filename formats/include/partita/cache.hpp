// A folder that keeps the results of the analysis's stages, for later analyses to reuse.
#pragma once

#include <memory>
#include <string>

#include <partita/analysis.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// Any number of analyses may share a folder at once, and any file in it may be deleted.
class FolderCache {
 public:
  /// Makes the folder if it is missing.
  explicit FolderCache(std::string folder);
  ~FolderCache();

  /// For `AnalysisOptions::cache`. It lasts as long as this object.
  [[nodiscard]] analysis::StageCache* stages();
  /// Such as "onsets 2/2, peaks 0/2": results reused, of those asked for.
  [[nodiscard]] std::string summary() const;

 private:
  class [[gnu::visibility("hidden")]] Core;
  std::unique_ptr<Core> core_;
};

}  // namespace partita
#pragma GCC visibility pop
