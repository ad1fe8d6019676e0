#include "formats/io/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>
#include <cstdio>

#include "formats/io/text.hpp"

namespace partita::formats {
namespace {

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

OutputFile::OutputFile(const std::string& path) : name_(path == "-" ? "standard output" : path) {
  naming(name_, [&] {
    if (path.empty()) throw UsageError("the output's name is empty");
    const bool standard = path == "-" || path == "/dev/stdout";
    struct stat status {};
    const bool exists = !standard && stat(path.c_str(), &status) == 0;
    if (standard || (exists && !S_ISREG(status.st_mode))) {
      stream_ =
          Descriptor(standard ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_CLOEXEC));
      if (!stream_.is_open()) throw_errno("cannot write");
      draft_ = Descriptor::scratch();
      return;
    }
    if (exists && access(path.c_str(), W_OK) != 0) throw_errno("cannot write");
    target_ = follow_links(path);
    open_draft_beside_target();
    if (exists) fchmod(draft_.number(), status.st_mode & ACCESSPERMS);
  });
}

OutputFile::OutputFile(std::string name, const Descriptor& stream)
    : name_(std::move(name)), draft_(Descriptor::scratch()), stream_(dup(stream.number())) {}

OutputFile::~OutputFile() {
  if (!draft_path_.empty()) unlink(draft_path_.c_str());
}

void OutputFile::open_draft_beside_target() {
  // Not even SIGKILL leaves a nameless draft behind, but some file systems have none.
  draft_ =
      Descriptor(open(folder_of(target_).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, DEFFILEMODE));
  if (draft_.is_open() && access(path_of(draft_).c_str(), F_OK) == 0) return;
  const std::string path = draft_name(target_);
  draft_ = Descriptor(open(path.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, DEFFILEMODE));
  if (!draft_.is_open()) throw_errno("cannot write");
  draft_path_ = path;
}

std::string OutputFile::extension() const {
  const auto dot = name_.find_last_of("./");
  if (target_.empty() || dot == std::string::npos || name_[dot] != '.') return {};
  return lower_case(name_.substr(dot + 1));
}

bool OutputFile::is_terminal() const { return stream_.is_open() && isatty(stream_.number()) != 0; }

void OutputFile::write(std::string_view bytes) {
  naming(name_, [&] { draft_.write_at(draft_.size(), bytes.data(), bytes.size()); });
}

void OutputFile::move_into_place() {
  // A network file system reports a full disk only when a descriptor is closed.
  if (close(dup(draft_.number())) != 0) throw_errno("cannot write");
  if (draft_path_.empty()) {
    const std::string path = draft_name(target_);
    if (linkat(AT_FDCWD, path_of(draft_).c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      throw_errno("cannot write");
    }
    draft_path_ = path;
  }
  if (std::rename(draft_path_.c_str(), target_.c_str()) != 0) throw_errno("cannot write");
  draft_path_.clear();
}

void OutputFile::commit() {
  naming(name_, [&] {
    if (stream_.is_open()) {
      lseek(draft_.number(), 0, SEEK_SET);
      draft_.copy_to(stream_);
    } else {
      move_into_place();
    }
  });
}

bool same_file(const std::string& input, const std::string& output) {
  struct stat a {};
  struct stat b {};
  if ((input == "-" ? fstat(STDIN_FILENO, &a) : stat(input.c_str(), &a)) != 0) return false;
  if ((output == "-" ? fstat(STDOUT_FILENO, &b) : stat(output.c_str(), &b)) != 0) return false;
  return S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

}  // namespace partita::formats
