#include <partita/io.hpp>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <cstdio>
#include <filesystem>
#include <optional>

#include <partita/interruption.hpp>
#include <partita/text.hpp>

#include "formats/io/access.hpp"
#include "platform/platform.hpp"

namespace partita {
namespace {

using formats::Descriptor;
using formats::throw_errno;

namespace fs = std::filesystem;

std::string folder_of(const fs::path& target) { return target.parent_path(); }

/// Where a link leads, even if nothing is there yet.
fs::path behind_link(const fs::path& path) {
  return fs::is_symlink(path) ? path.parent_path() / fs::read_symlink(path) : path;
}

/// The descriptor that a path such as /dev/stdout or /dev/fd/3 stands for. Its file must be written
/// where the descriptor stands, as the shell opened it, and not be replaced.
std::optional<int> descriptor_named(const std::string& path) {
  if (path == "-") return STDOUT_FILENO;
  std::error_code unknown;
  for (const fs::path& name : {fs::path(path), behind_link(path)}) {
    const auto number = text::parse_number(name.filename().string());
    if (number && *number >= 0 && *number < INT_MAX &&
        fs::equivalent(name.parent_path(), platform::descriptor_folder(), unknown))
      return static_cast<int>(*number);
  }
  return std::nullopt;
}

constexpr const char* kExists = "it exists already, and is not to be replaced";

/// Or a crash could leave the new name with no content. It also reports a full network disk.
void write_to_disk(const Descriptor& file) {
  if (fsync(file.number()) != 0 && errno != EINVAL) throw_errno("cannot write");
  check_interruption();
}

}  // namespace

struct OutputFile::Draft {
  ~Draft() {
    if (!path.empty()) unlink(path.c_str());
  }

  void open_for(const std::string& name) {
    const std::optional<int> number = descriptor_named(name);
    struct stat status {};
    const bool exists = !number && stat(name.c_str(), &status) == 0;
    if (number || (exists && !S_ISREG(status.st_mode))) {
      stream = Descriptor(number ? dup(*number) : open(name.c_str(), O_WRONLY | O_CLOEXEC));
      if (!stream.is_open()) throw_errno("cannot write");
      sink = [this](std::string_view bytes) { stream.write(bytes); };
      file = Descriptor::scratch();
      return;
    }
    if (exists && existing == Existing::kKeep) throw Error(kExists);
    if (exists && access(name.c_str(), W_OK) != 0) throw_errno("cannot write");
    target = fs::weakly_canonical(fs::absolute(behind_link(name)));
    // Not even SIGKILL leaves a nameless draft behind.
    file = Descriptor(platform::open_nameless(folder_of(target), DEFFILEMODE));
    if (!file.is_open()) throw_errno("cannot write");
    if (exists) fchmod(file.number(), status.st_mode & ACCESSPERMS);
  }

  /// Under a name of its own, by a link where the system can make one, and else by a copy.
  void appear_beside_target() {
    const std::string name = platform::unused_name(folder_of(target));
    write_to_disk(file);  // the long wait comes while an exit still leaves nothing behind
    if (platform::link_nameless(file.number(), name) == 0) {
      path = name;
      return;
    }
    const Descriptor copy(open(name.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, S_IWUSR));
    if (!copy.is_open()) throw_errno("cannot write");
    path = name;
    if (struct stat status{}; fstat(file.number(), &status) == 0)
      fchmod(copy.number(), status.st_mode & ACCESSPERMS);
    lseek(file.number(), 0, SEEK_SET);
    file.copy_to(copy);
    write_to_disk(copy);
  }

  void move_into_place() {
    appear_beside_target();
    // Not every file system can refuse to replace. The name was free when the draft was opened.
    const bool is_done =
        existing == Existing::kKeep && platform::rename_unless_taken(path, target) == 0;
    if (!is_done && existing == Existing::kKeep && errno == EEXIST) throw Error(kExists);
    if (!is_done && std::rename(path.c_str(), target.c_str()) != 0) throw_errno("cannot write");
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
  Existing existing = Existing::kReplace;
  Descriptor stream;
  std::function<void(std::string_view)> sink;
};

const Descriptor& formats::Access::draft(const OutputFile& file) { return file.draft_->file; }

OutputFile::OutputFile(const std::string& path, Existing existing)
    : File(path == "-" ? "standard output" : path), draft_(std::make_unique<Draft>()) {
  draft_->existing = existing;
  naming(name(), [&] {
    if (path.empty()) throw UsageError("the output's name is empty");
    try {
      draft_->open_for(path);
    } catch (const fs::filesystem_error& error) {
      throw Error("cannot write: " + error.code().message());
    }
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
  if (dot == std::string::npos || name()[dot] != '.') return {};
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
