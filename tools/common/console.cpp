#include "tools/common/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <mutex>

#include "tools/common/command.hpp"

namespace partita::tools {
namespace {

struct {
  std::string tool;
  bool quiet = false;
  bool bar_shown = false;
  std::recursive_mutex mutex;
} state;

std::string time_left(double seconds) {
  const long whole = std::lround(std::ceil(std::min(seconds, 1e9)));
  return whole < 3600
             ? fmt::format("{}:{:02} left,", whole / 60, whole % 60)
             : fmt::format("{}:{:02}:{:02} left,", whole / 3600, whole / 60 % 60, whole % 60);
}

}  // namespace

void console::set_tool(std::string name) { state.tool = std::move(name); }

void console::set_quiet(bool quiet) { state.quiet = quiet; }

void console::erase_progress() {
  const std::lock_guard lock(state.mutex);
  if (state.bar_shown) std::fputs("\r\033[K", stderr);
  state.bar_shown = false;
}

void console::say(std::string_view message) {
  const std::lock_guard lock(state.mutex);
  erase_progress();
  std::string line = fmt::format("partita {}: {}", state.tool, message);
  // A file's name or content must not add lines, or steer the terminal.
  std::replace_if(
      line.begin(), line.end(), [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  std::fputs((line + '\n').c_str(), stderr);
}

std::string console::cause_of(const std::exception& error) {
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

void warn(std::string_view message) { console::say(fmt::format("warning: {}", message)); }

void warn_of_no_effect(std::string_view choices, std::string_view needs) {
  warn(fmt::format("{} had no effect; that needs {}", choices, needs));
}

void notice(std::string_view message) {
  if (!state.quiet) console::say(message);
}

Progress progress_bar() {
  if (state.quiet || isatty(STDERR_FILENO) == 0) return {};
  using Clock = std::chrono::steady_clock;
  using namespace std::chrono_literals;
  // The pace is measured from the first report, so that opening the input does not count.
  return [due = Clock::now() + 200ms, start = Clock::time_point(),
          first = -1.0](double done) mutable {
    const std::lock_guard lock(state.mutex);
    if (done >= 1) return console::erase_progress();
    const auto now = Clock::now();
    if (first < 0 || done < first) {
      start = now;
      first = done;
    }
    if (now < due) return;
    due = now + 100ms;
    const std::chrono::duration<double> spent = now - start;
    const std::string left =
        spent >= 1s && done > first ? time_left(spent.count() * (1 - done) / (done - first)) : "";
    constexpr std::size_t kWidth = 40;
    const std::string filled(static_cast<std::size_t>(std::max(done, 0.0) * kWidth), '#');
    std::fprintf(stderr, "\r%s [%-*s] %14s %2d%%", state.tool.c_str(), static_cast<int>(kWidth),
                 filled.c_str(), left.c_str(), static_cast<int>(100 * done));
    state.bar_shown = true;
  };
}

}  // namespace partita::tools
