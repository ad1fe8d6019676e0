// The stage cache as a folder, with a file for each result.
#pragma once

#include <atomic>
#include <map>
#include <mutex>
#include <string>

#include "libmodel/analysis/stage_cache.hpp"

namespace partita::formats {

/// Any number of analyses may share a folder at once, and any file in it may be deleted.
class FolderCache final : public analysis::StageCache {
 public:
  /// Makes the folder if it is missing.
  explicit FolderCache(std::string folder);

  [[nodiscard]] analysis::StageResult fetch(
      const analysis::StageInputs& inputs,
      const std::function<analysis::StageResult()>& compute) override;

  /// Such as "onsets 2/2, peaks 0/2": results reused, of those asked for.
  [[nodiscard]] std::string summary() const;

 private:
  [[nodiscard]] std::string key_of(const analysis::StageInputs& inputs);
  [[nodiscard]] std::string digest_of_code(const std::string& file);

  std::string folder_;
  std::mutex mutex_;
  std::map<std::string, std::string> code_digests_;
  std::array<std::atomic<int>, analysis::kStageNames.size()> reused_{}, asked_{};
};

}  // namespace partita::formats
