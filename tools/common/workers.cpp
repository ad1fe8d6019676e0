#include "tools/common/workers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <future>
#include <utility>

#include <partita/threads.hpp>

#include "platform/platform.hpp"
#include "tools/common/console.hpp"

namespace partita::tools {

FileWorkers::FileWorkers(const Arguments& arguments, std::vector<std::string> outputs)
    : arguments_(arguments),
      inputs_(arguments.operands()),
      outputs_(std::move(outputs)),
      done_(inputs_.size()) {
  for (const std::string& input : inputs_) {
    std::error_code unknown;
    const std::uintmax_t bytes = std::filesystem::file_size(input, unknown);
    total_ += weights_.emplace_back(1 + (unknown ? 0 : static_cast<double>(bytes)));
  }
}

/// Files are taken whole by threads of their own, and the library's threads are what is left.
void FileWorkers::for_each(const std::function<void(std::size_t)>& step) {
  std::atomic<std::size_t> next = 0;
  const auto take_files = [&] {
    for (std::size_t n = next++; n < inputs_.size(); n = next++) {
      try {
        step(n);
      } catch (const std::exception& error) {
        report(n, console::cause_of(error));
      }
      advance(n, 1);
    }
  };
  const auto cores = static_cast<double>(platform::usable_cores());
  const auto threads =
      static_cast<std::size_t>(std::min(arguments_.number("jobs").value_or(cores), cores));
  const std::size_t takers = std::min(threads, inputs_.size());
  const ThreadLimit limit(threads - takers + 1);
  std::vector<std::future<void>> others;
  while (others.size() + 1 < takers) others.push_back(std::async(std::launch::async, take_files));
  take_files();
  for (auto& other : others) other.get();
}

Progress FileWorkers::progress_of(std::size_t input) {
  return [this, input](double done) { advance(input, done); };
}

int FileWorkers::finish() const {
  if (failures_ == 0) return 0;
  console::say(fmt::format("{} of {} files failed", failures_.load(), inputs_.size()));
  return 1;
}

void FileWorkers::advance(std::size_t input, double done) {
  const std::lock_guard lock(mutex_);
  if (!bar_ || done <= done_[input]) return;
  sum_ += weights_[input] * (done - std::exchange(done_[input], done));
  bar_(sum_ / total_);
}

void FileWorkers::report(std::size_t input, const std::string& cause) {
  ++failures_;
  const bool is_named = cause.starts_with(inputs_[input] + ": ") ||
                        (!outputs_.empty() && cause.starts_with(outputs_[input] + ": "));
  console::say(is_named ? cause : inputs_[input] + ": " + cause);
}

}  // namespace partita::tools
