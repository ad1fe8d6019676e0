#include "tools/common/batch.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <utility>

#include "tools/common/workers.hpp"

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
        workers_(arguments, outputs_),
        waiting_(inputs_.size()) {
    std::error_code problem;
    fs::create_directories(folder, problem);
    if (problem)
      throw Error(fmt::format("{}: cannot make the folder: {}", folder, problem.message()));
  }

  int run(const std::function<void(Job&)>& work) {
    if (shares_gain_) allow_many_open_files();
    workers_.for_each([&](std::size_t n) { start(n, work); });
    double gain = 1;
    for (const auto& job : waiting_) gain = std::min(gain, job ? job->audio->safe_gain() : 1);
    workers_.for_each([&](std::size_t n) {
      if (const auto job = std::move(waiting_[n])) job->audio->commit(gain);
    });
    if (gain < 1) warn_of_gain("every file", gain);
    return workers_.finish();
  }

 private:
  void start(std::size_t n, const std::function<void(Job&)>& work) {
    std::unique_ptr<Job> job(new Job{inputs_[n],
                                     Output(arguments_, outputs_[n], {inputs_[n]}, files_.content),
                                     workers_.progress_of(n)});
    work(*job);
    if (job->audio && shares_gain_) {
      waiting_[n] = std::move(job);
    } else if (job->audio) {
      commit_audio(job->output, *job->audio);
    }
  }

  const Arguments& arguments_;
  const Files& files_;
  const std::vector<std::string>& inputs_;
  const std::vector<std::string> outputs_;
  const bool shares_gain_ = arguments_.has("shared-gain");
  FileWorkers workers_;
  std::vector<std::unique_ptr<Job>> waiting_;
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
