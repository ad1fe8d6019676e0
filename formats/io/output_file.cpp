#include <partita/io.hpp>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>
#include <cstdio>

#include <partita/text.hpp>

#include "formats/io/access.hpp"

namespace partita {
namespace {

using formats::Descriptor;
using formats::throw_errno;

/// With its final slash.
std::string folder_of(const std::string& path) {
  const auto slash = path.rfind('/');
  return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

std::string follow_links(std::string path) {
  constexpr int kMaxLinks = 40;
  for (int n = 0; n < kMaxLinks; ++n) {
    std::string next(PATH_MAX, '\0');
    const ssize_t size = readlink(path.c_str(), next.data(), next.size());
    if (size <= 0) return path;
    next.resize(size);
    path = next[0] == '/' ? next : folder_of(path).append(next);
  }
  throw Error("its links form a loop");
}

std::string draft_name(const std::string& target) {
  std::uint64_t unique = 0;
  if (getentropy(&unique, sizeof unique) != 0) throw_errno();
  return fmt::format("{}.partita-{:016x}", folder_of(target), unique);
}

std::string path_of(const Descriptor& file) {
  return fmt::format("/proc/self/fd/{}", file.number());
}

}  // namespace

struct OutputFile::Draft {
  ~Draft() {
    if (!path.empty()) unlink(path.c_str());
  }

  void open_beside_target() {
    // Not even SIGKILL leaves a nameless draft behind, but some file systems have none.
    file = Descriptor(open(folder_of(target).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, DEFFILEMODE));
    if (file.is_open() && access(path_of(file).c_str(), F_OK) == 0) return;
    const std::string name = draft_name(target);
    file = Descriptor(open(name.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, DEFFILEMODE));
    if (!file.is_open()) throw_errno("cannot write");
    path = name;
  }

  void move_into_place() {
    // A network file system reports a full disk only when a descriptor is closed.
    if (close(dup(file.number())) != 0) throw_errno("cannot write");
    if (path.empty()) {
      const std::string name = draft_name(target);
      if (linkat(AT_FDCWD, path_of(file).c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) != 0) {
        throw_errno("cannot write");
      }
      path = name;
    }
    if (std::rename(path.c_str(), target.c_str()) != 0) throw_errno("cannot write");
    path.clear();
  }

  void pour() const {
    std::string block(formats::kBytesAtOnce, '\0');
    for (std::uint64_t at = 0; at < file.size(); at += block.size())
      sink({block.data(), file.read_at(at, block.data(), block.size())});
  }

  Descriptor file;
  std::string path;    ///< empty while the draft has no name
  std::string target;  ///< with links followed; empty for a stream or a sink
  Descriptor stream;
  std::function<void(std::string_view)> sink;
};

const Descriptor& formats::Access::draft(const OutputFile& file) { return file.draft_->file; }

OutputFile::OutputFile(const std::string& path)
    : File(path == "-" ? "standard output" : path), draft_(std::make_unique<Draft>()) {
  naming(name(), [&] {
    if (path.empty()) throw UsageError("the output's name is empty");
    const bool standard = path == "-" || path == "/dev/stdout";
    struct stat status {};
    const bool exists = !standard && stat(path.c_str(), &status) == 0;
    if (standard || (exists && !S_ISREG(status.st_mode))) {
      draft_->stream =
          Descriptor(standard ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_CLOEXEC));
      if (!draft_->stream.is_open()) throw_errno("cannot write");
      draft_->sink = [this](std::string_view bytes) { draft_->stream.write(bytes); };
      draft_->file = Descriptor::scratch();
      return;
    }
    if (exists && access(path.c_str(), W_OK) != 0) throw_errno("cannot write");
    draft_->target = follow_links(path);
    draft_->open_beside_target();
    if (exists) fchmod(draft_->file.number(), status.st_mode & ACCESSPERMS);
  });
}

OutputFile::OutputFile(std::string name, std::function<void(std::string_view)> sink)
    : File(std::move(name)), draft_(std::make_unique<Draft>()) {
  draft_->file = Descriptor::scratch();
  draft_->sink = std::move(sink);
}

OutputFile::~OutputFile() = default;

std::string OutputFile::extension() const {
  const auto dot = name().find_last_of("./");
  if (draft_->target.empty() || dot == std::string::npos || name()[dot] != '.') return {};
  return text::lower_case(name().substr(dot + 1));
}

bool OutputFile::is_terminal() const { return isatty(draft_->stream.number()) != 0; }

void OutputFile::write(std::string_view bytes) {
  naming(name(), [&] { draft_->file.write_at(draft_->file.size(), bytes.data(), bytes.size()); });
}

void OutputFile::commit() {
  naming(name(), [&] { draft_->sink ? draft_->pour() : draft_->move_into_place(); });
}

bool same_file(const std::string& input, const std::string& output) {
  struct stat a {};
  struct stat b {};
  if ((input == "-" ? fstat(STDIN_FILENO, &a) : stat(input.c_str(), &a)) != 0) return false;
  if ((output == "-" ? fstat(STDOUT_FILENO, &b) : stat(output.c_str(), &b)) != 0) return false;
  return S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

}  // namespace partita
