// `partita TOOL ...` runs the executable partita-TOOL that lies beside it.
#include <glob.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <string>
#include <vector>

#include "platform/platform.hpp"

extern char** environ;  // POSIX puts it in no header

namespace {

constexpr int kFailed = 1;
constexpr int kWrongUsage = 2;

/// With its final slash.
std::string own_folder(const std::string& called) {
  const std::string path = partita::platform::program_path(called);
  return path.substr(0, path.rfind('/') + 1);
}

void list_tools(const std::string& folder) {
  if (chdir(folder.c_str()) != 0) return;
  glob_t tools{};
  glob("./partita-*", 0, nullptr, &tools);
  for (std::size_t n = 0; n < tools.gl_pathc; ++n) {
    std::printf("  %-12s", std::strchr(tools.gl_pathv[n], '-') + 1);
    std::fflush(stdout);
    std::string flag = "--summary";
    char* arguments[] = {tools.gl_pathv[n], flag.data(), nullptr};
    pid_t child = 0;
    if (posix_spawn(&child, arguments[0], nullptr, nullptr, arguments, environ) == 0) {
      waitpid(child, nullptr, 0);
    }
  }
  globfree(&tools);
}

void print_help(const std::string& folder) {
  std::puts(
      "partita: analyse sound into a model, transform the model, and render it\n\n"
      "Usage: partita TOOL [ARGUMENTS]\n\nTools:");
  list_tools(folder);
  std::puts(
      "\nTools chain through pipes:\n"
      "  partita analyze song.flac | partita timescale 1.5 | partita synthesize -o out.wav\n\n"
      "'partita TOOL --help' describes a tool.");
}

int run(const std::string& folder, const std::string& tool, std::vector<char*> arguments) {
  std::string path = folder + "partita-" + tool;
  arguments.insert(arguments.begin(), path.data());
  arguments.push_back(nullptr);
  errno = ENOENT;
  if (tool.find('/') == std::string::npos) execv(path.c_str(), arguments.data());
  if (errno == ENOENT) {
    std::fprintf(stderr, "partita: there is no tool '%s'; 'partita --help' lists them\n",
                 tool.c_str());
    return kWrongUsage;
  }
  std::fprintf(stderr, "partita: cannot run %s: %s\n", path.c_str(), std::strerror(errno));
  return kFailed;
}

}  // namespace

int main(int argc, char** argv) {
  const std::string called = argc > 0 ? argv[0] : "";
  const std::string folder = own_folder(called);
  if (called.substr(called.rfind('/') + 1).starts_with("rubberband")) {
    return run(folder, "stretch", {argv + 1, argv + argc});
  }
  if (argc < 2) {
    std::fputs("partita: name a tool; 'partita --help' lists them\n", stderr);
    return kWrongUsage;
  }
  const std::string first = argv[1];
  if (first == "help" && argc > 2) {
    std::string flag = "--help";
    return run(folder, argv[2], {flag.data()});
  }
  if (first == "help" || first == "--help" || first == "-h") {
    print_help(folder);
    return 0;
  }
  if (first == "--version" || first == "-V") {
    std::puts("partita " PARTITA_VERSION);
    return 0;
  }
  return run(folder, first, {argv + 2, argv + argc});
}
