#include "tools/common/batch.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <future>
#include <map>
#include <mutex>
#include <numeric>
#include <utility>

#include <partita/threads.hpp>

#include "platform/platform.hpp"
#include "tools/common/console.hpp"

namespace partita::tools {
namespace {

namespace fs = std::filesystem;

fs::path resolved(const fs::path& path) {
  std::error_code unknown;
  fs::path real = fs::weakly_canonical(fs::absolute(path, unknown), unknown);
  return unknown ? path : real;
}

/// Refuses a batch in which an output would be an input, or another's output.
std::vector<std::string> name_outputs(const std::vector<std::string>& inputs,
                                      const fs::path& folder, const Files& files) {
  std::map<fs::path, std::string> read, written;
  for (const std::string& input : inputs) {
    if (input == "-") throw UsageError("--output-dir needs named files, and not standard input");
    read.emplace(resolved(input), input);
  }
  std::vector<std::string> outputs;
  for (const std::string& input : inputs) {
    const fs::path name = fs::path(input).filename();
    const std::string extension = name.has_extension() ? name.extension().string().substr(1) : "";
    const std::string& output =
        outputs.emplace_back(folder / (name.stem().string() + '.' + files.extension(extension)));
    if (read.contains(resolved(output))) {
      throw UsageError(output + ": the output would replace the input; choose another folder");
    }
    if (const auto [other, is_new] = written.emplace(resolved(output), input); !is_new) {
      throw UsageError(fmt::format(
          "{} and {} would both be written to {}; rename one, or give them folders of their own",
          other->second, input, output));
    }
  }
  return outputs;
}

/// One bar for all files, each of which counts by its size.
class SharedBar {
 public:
  explicit SharedBar(const std::vector<std::string>& inputs) : done_(inputs.size()) {
    for (const std::string& input : inputs) {
      std::error_code unknown;
      const std::uintmax_t bytes = fs::file_size(input, unknown);
      weights_.push_back(1 + (unknown ? 0 : static_cast<double>(bytes)));
    }
    total_ = std::accumulate(weights_.begin(), weights_.end(), 0.0);
  }

  void advance(std::size_t file, double done) {
    const std::lock_guard lock(mutex_);
    if (!bar_ || done <= done_[file]) return;
    sum_ += weights_[file] * (done - std::exchange(done_[file], done));
    bar_(sum_ / total_);
  }

 private:
  std::mutex mutex_;
  Progress bar_ = progress_bar();
  std::vector<double> weights_, done_;
  double total_ = 0, sum_ = 0;
};

std::size_t usable_threads(const Arguments& arguments) {
  const auto count = static_cast<double>(platform::usable_cores());
  return static_cast<std::size_t>(
      std::min<double>(arguments.number("jobs").value_or(count), count));
}

/// Each file that waits for a shared gain keeps two files open.
void allow_many_open_files() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

class Batch {
 public:
  Batch(const Arguments& arguments, const Files& files, const std::string& folder)
      : arguments_(arguments),
        files_(files),
        inputs_(arguments.operands()),
        outputs_(name_outputs(inputs_, folder, files)),
        bar_(inputs_),
        waiting_(inputs_.size()) {
    std::error_code problem;
    fs::create_directories(folder, problem);
    if (problem)
      throw Error(fmt::format("{}: cannot make the folder: {}", folder, problem.message()));
  }

  int run(const std::function<void(Job&)>& work) {
    if (shares_gain_) allow_many_open_files();
    for_each([&](std::size_t n) { start(n, work); });
    double gain = 1;
    for (const auto& job : waiting_) gain = std::min(gain, job ? job->audio->safe_gain() : 1);
    for_each([&](std::size_t n) {
      if (const auto job = std::move(waiting_[n])) job->audio->commit(gain);
    });
    if (gain < 1) warn_of_gain("every file", gain);
    if (failures_ == 0) return 0;
    console::say(fmt::format("{} of {} files failed", failures_.load(), inputs_.size()));
    return 1;
  }

 private:
  void start(std::size_t n, const std::function<void(Job&)>& work) {
    std::unique_ptr<Job> job(new Job{inputs_[n],
                                     Output(arguments_, outputs_[n], {inputs_[n]}, files_.content),
                                     [this, n](double done) { bar_.advance(n, done); }});
    work(*job);
    if (job->audio && shares_gain_) {
      waiting_[n] = std::move(job);
    } else if (job->audio) {
      commit_audio(job->output, *job->audio);
    }
  }

  /// Files are taken whole by threads of their own, and the library's threads are what is left.
  void for_each(const std::function<void(std::size_t)>& step) {
    std::atomic<std::size_t> next = 0;
    const auto take_files = [&] {
      for (std::size_t n = next++; n < inputs_.size(); n = next++) {
        try {
          step(n);
        } catch (const std::exception& error) {
          report(n, console::cause_of(error));
        }
        bar_.advance(n, 1);
      }
    };
    const std::size_t threads = usable_threads(arguments_);
    const std::size_t takers = std::min(threads, inputs_.size());
    const ThreadLimit limit(threads - takers + 1);
    std::vector<std::future<void>> others;
    while (others.size() + 1 < takers) others.push_back(std::async(std::launch::async, take_files));
    take_files();
    for (auto& other : others) other.get();
  }

  void report(std::size_t n, const std::string& cause) {
    ++failures_;
    const bool is_named =
        cause.starts_with(inputs_[n] + ": ") || cause.starts_with(outputs_[n] + ": ");
    console::say(is_named ? cause : inputs_[n] + ": " + cause);
  }

  const Arguments& arguments_;
  const Files& files_;
  const std::vector<std::string>& inputs_;
  const std::vector<std::string> outputs_;
  const bool shares_gain_ = arguments_.has("shared-gain");
  SharedBar bar_;
  std::vector<std::unique_ptr<Job>> waiting_;
  std::atomic<std::size_t> failures_ = 0;
};

}  // namespace

std::vector<Option> batch_options() {
  return {{"output-dir", "FOLDER",
           "take many inputs, in parallel, and write each into FOLDER under its own name"}};
}

std::vector<Option> audio_batch_options() {
  return batch_options() +
         std::vector<Option>{
             {.name = "shared-gain",
              .value = "",
              .help = "if any file of a batch would clip, lower the gain of all alike",
              .needs = {"output-dir"},
              .yields_to = {"ignore-clipping"}}};
}

int for_each_file(const Arguments& arguments, const Files& files,
                  const std::function<void(Job&)>& work) {
  const auto folder = arguments.text("output-dir");
  if (!folder) {
    Job job{arguments.path(0), Output(arguments, files.output, {arguments.path(0)}, files.content),
            progress_bar()};
    work(job);
    if (job.audio) commit_audio(job.output, *job.audio);
    return 0;
  }
  if (arguments.has("output")) throw UsageError("give --output or --output-dir, not both");
  if (arguments.operands().empty() || folder->empty())
    throw UsageError("--output-dir takes a folder, and then the inputs");
  return Batch(arguments, files, *folder).run(work);
}

}  // namespace partita::tools
