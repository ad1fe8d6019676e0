// Works through a command's inputs in parallel, under one progress bar, and past any that fail.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "tools/common/command.hpp"

namespace partita::tools {

class FileWorkers {
 public:
  /// The inputs are the operands. An error that names neither its input nor its entry in `outputs`
  /// gets the input's name. `arguments` must outlive it.
  explicit FileWorkers(const Arguments& arguments, std::vector<std::string> outputs = {});

  /// Calls `step` for each input, and reports what it throws.
  void for_each(const std::function<void(std::size_t)>& step);
  /// An input's part of the bar, in which each counts by its size.
  [[nodiscard]] Progress progress_of(std::size_t input);
  [[nodiscard]] std::size_t failures() const { return failures_; }
  /// Says how many failed, and returns the exit status.
  [[nodiscard]] int finish() const;

 private:
  void advance(std::size_t input, double done);
  void report(std::size_t input, const std::string& cause);

  const Arguments& arguments_;
  const std::vector<std::string>& inputs_;
  std::vector<std::string> outputs_;
  std::mutex mutex_;
  Progress bar_ = progress_bar();
  std::vector<double> weights_, done_;
  double total_ = 0, sum_ = 0;
  std::atomic<std::size_t> failures_ = 0;
};

}  // namespace partita::tools
