// The sweep is written in Python. This reads its command line, and then becomes that program.
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <span>
#include <system_error>

#include "platform/platform.hpp"
#include "tools/common/command.hpp"

using namespace partita;
using namespace partita::tools;

namespace {

std::filesystem::path find_script(const std::string& called) {
  const auto folder = std::filesystem::path(platform::program_path(called)).parent_path();
  // The package's place in a wheel, in a build tree and in an installed tree.
  for (const char* package : {"..", "../python/partita", PARTITA_INSTALLED_PACKAGE}) {
    auto script = (folder / package / "_sweep/__main__.py").lexically_normal();
    if (std::filesystem::exists(script)) return script;
  }
  throw Error("a sweep needs partita's Python module, which this build lacks");
}

/// The script takes each argument as NAME=VALUE.
std::vector<std::string> script_words(const Arguments& arguments, std::span<char*> for_snakemake) {
  std::vector<std::string> words{"sweep"};
  for (const std::string& config : arguments.operands()) words.push_back("config=" + config);
  for (const Arguments::Given& given : arguments.options()) {
    if (given.name == "rates") {
      for (const std::string& rate : split_list(given.value))
        words.push_back(fmt::format("rates={}", to_number("--rates", rate)));
    } else if (given.name == "seconds" || given.name == "jobs") {
      words.push_back(fmt::format("{}={}", given.name, to_number("--" + given.name, given.value)));
    } else {
      words.push_back(given.name + '=' + given.value);
    }
  }
  for (const char* word : for_snakemake) words.push_back(fmt::format("snakemake={}", word));
  return words;
}

[[noreturn]] void become_python(std::string script, std::vector<std::string> words) {
  const char* chosen = std::getenv("PARTITA_PYTHON");
  std::string python = chosen != nullptr && *chosen != 0 ? chosen : PARTITA_DEFAULT_PYTHON;
  std::string without_bytecode = "-B";
  std::vector<char*> argv{python.data(), without_bytecode.data(), script.data()};
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  execvp(argv[0], argv.data());
  throw Error(fmt::format("cannot run {}: {}; PARTITA_PYTHON names another Python", python,
                          std::generic_category().message(errno)));
}

}  // namespace

int main(int argc, char** argv) {
  const Command command{
      .name = "sweep",
      .summary = "code a corpus at several rates, beside other codecs, and report",
      .usage =
          "CONFIG [-o FOLDER] [OPTIONS] [-- SNAKEMAKE OPTIONS]\n"
          "-o FOLDER [--baseline NAME] [--listening-test FOLDER]\n"
          "--manifest FOLDER [--licence NAME]",
      .description =
          "CONFIG is a YAML file, or one of quick, curve, opus and worth. Run the command again to "
          "resume a sweep. Without CONFIG, it reports on the sweep in FOLDER. Each trial takes one "
          "thread.",
      .options = {
          {"output,o", "FOLDER", "keep the trials, tables and plots here (default: out/sweep)"},
          {"corpus", "CORPUS", "generated, sonic-pi, a manifest or a folder, in place of CONFIG's"},
          {"slurm", "", "submit each trial to Slurm"},
          {"partita", "PROGRAM", "code with another build of partita; this one still measures"},
          {"baseline", "NAME",
           "print BD-rates against this configuration (default: the first peer)"},
          {"listening-test", "FOLDER", "also write a test for webMUSHRA"},
          {"rates", "LIST", "the test's rates in kb/s, such as 16,32 (default: all)"},
          repeatable({"files", "NAME", "a file of the test; may be repeated (default: all)"}),
          repeatable({"configurations", "NAME",
                      "a configuration of the test; may be repeated (default: all)"}),
          {"seconds", "SECONDS", "the most of each file that the test plays (default: 12)"},
          {"manifest", "FOLDER", "only print the manifest of a folder of audio"},
          {"licence", "NAME", "the licence that the manifest states"}}};
  const std::span<char*> words(argv, static_cast<std::size_t>(argc));
  const auto own =
      static_cast<std::size_t>(std::ranges::find(words, std::string_view("--")) - words.begin());
  return run(command, static_cast<int>(own), argv, [&](const Arguments& arguments) -> int {
    become_python(find_script(argv[0]),
                  script_words(arguments, words.subspan(std::min(own + 1, words.size()))));
  });
}
