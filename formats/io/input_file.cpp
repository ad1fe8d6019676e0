#include <partita/io.hpp>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <mutex>

#include "formats/io/descriptor.hpp"

#include "formats/io/access.hpp"
#include "libmodel/dsp/process_mutex.hpp"

namespace partita {
namespace {

using formats::Descriptor;
using formats::throw_errno;

Descriptor open_seekable(const std::string& path) {
  Descriptor source(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!source.is_open() || fstat(source.number(), &status) != 0) throw_errno();
  if (S_ISDIR(status.st_mode)) throw Error("this is a folder, not a file");
  if (isatty(source.number()) != 0) {
    throw UsageError("this is a terminal; name a file, or pipe one in");
  }
  if (S_ISREG(status.st_mode) && lseek(source.number(), 0, SEEK_CUR) == 0) return source;
  Descriptor copy = Descriptor::scratch();
  // A device may never end, and none holds a file.
  if (!S_ISCHR(status.st_mode) && !S_ISBLK(status.st_mode)) {
    naming("its temporary copy", [&] { source.copy_to(copy); });
  }
  return copy;
}

}  // namespace

namespace {

dsp::ProcessMutex remarks_mutex;  // one map may be read for several sounds at once

}  // namespace

void File::remark(Remark kind, std::string_view text) const {
  const std::string message = name_ + ": " + std::string(text);
  if (const std::lock_guard lock(remarks_mutex); !said_.insert(message).second) return;
  if (listener_) return listener_(kind, message);
  if (kind == Remark::kWarning) std::fprintf(stderr, "partita: warning: %s\n", message.c_str());
}

InputFile::InputFile(const std::string& path)
    : File(path == "-" ? "standard input" : path),
      descriptor_(
          std::make_shared<Descriptor>(naming(name(), [&] { return open_seekable(path); }))),
      size_(descriptor_->size()) {}

InputFile::InputFile(std::string name, std::string_view content)
    : File(std::move(name)),
      descriptor_(std::make_shared<Descriptor>(Descriptor::scratch())),
      size_(content.size()) {
  descriptor_->write_at(0, content.data(), content.size());
}

std::string InputFile::bytes(std::uint64_t offset, std::size_t count) const {
  if (offset >= size_) return {};
  std::string data(std::min<std::uint64_t>(count, size_ - offset), '\0');
  data.resize(descriptor_->read_at(offset, data.data(), data.size()));
  return data;
}

}  // namespace partita
