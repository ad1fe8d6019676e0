#include "formats/io/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <vector>

#include "platform/platform.hpp"

namespace partita::formats {
namespace {

/// Repeats a read or write through signals, and waits on a pipe that was left non-blocking.
template <class Call>
std::size_t transfer(int number, short event, Call call) {
  for (;;) {
    const ssize_t moved = call();
    if (moved >= 0) return moved;
    if (errno == EAGAIN) {
      pollfd wanted{number, event, 0};
      poll(&wanted, 1, -1);
    } else if (errno != EINTR) {
      throw_errno(event == POLLIN ? "cannot read" : "cannot write");
    }
  }
}

}  // namespace

void throw_errno(std::string_view action) {
  const std::string cause = std::generic_category().message(errno);
  throw Error(action.empty() ? cause : std::string(action) + ": " + cause);
}

Descriptor::Descriptor(int number) : number_(number) {
  if (number < 0 || number > STDERR_FILENO) return;
  number_ = fcntl(number, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  close(number);
}

Descriptor::~Descriptor() {
  if (is_open()) close(number_);
}

Descriptor Descriptor::scratch() {
  const char* chosen = std::getenv("TMPDIR");
  const char* folder = chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
  Descriptor file(platform::open_nameless(folder, S_IRUSR | S_IWUSR));
  if (!file.is_open()) file = Descriptor(platform::open_nameless());
  if (!file.is_open()) throw_errno("cannot make a temporary file");
  return file;
}

std::uint64_t Descriptor::size() const {
  struct stat status {};
  if (fstat(number_, &status) != 0) throw_errno();
  return status.st_size;
}

std::size_t Descriptor::read_at(std::uint64_t offset, void* data, std::size_t count) const {
  std::size_t done = 0;
  while (done < count) {
    const std::size_t moved = transfer(number_, POLLIN, [&] {
      return pread(number_, static_cast<char*>(data) + done, count - done, offset + done);
    });
    if (moved == 0) break;
    done += moved;
  }
  return done;
}

void Descriptor::write_at(std::uint64_t offset, const void* data, std::size_t count) const {
  for (std::size_t done = 0; done < count;) {
    done += transfer(number_, POLLOUT, [&] {
      return pwrite(number_, static_cast<const char*>(data) + done, count - done, offset + done);
    });
  }
}

void Descriptor::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    bytes.remove_prefix(
        transfer(number_, POLLOUT, [&] { return ::write(number_, bytes.data(), bytes.size()); }));
  }
}

void Descriptor::copy_to(const Descriptor& other) const {
  std::vector<char> block(kBytesAtOnce);
  const auto fill = [&] { return read(number_, block.data(), block.size()); };
  while (const std::size_t count = transfer(number_, POLLIN, fill))
    other.write({block.data(), count});
}

}  // namespace partita::formats
