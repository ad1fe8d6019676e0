#include "platform/platform.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#ifdef __linux__
#include <link.h>
#include <malloc.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>
#endif

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <thread>

namespace partita::platform {
namespace {

namespace fs = std::filesystem;

#ifdef __linux__
bool may_use_linux() { return std::getenv("PARTITA_POSIX_ONLY") == nullptr; }
#endif

std::uint64_t machine_memory() {
#ifdef __linux__
  if (struct sysinfo machine{}; may_use_linux() && sysinfo(&machine) == 0) {
    const auto total = (std::uint64_t{machine.totalram} + machine.totalswap) * machine.mem_unit;
    std::uint64_t container = 0;
    const bool is_limited = !(std::ifstream("/sys/fs/cgroup/memory.max") >> container).fail();
    return is_limited ? std::min(total, container) : total;
  }
#endif
  return static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
}

/// The file that a shell would run for `command`.
fs::path find_command(const std::string& command) {
  const char* search_path = std::getenv("PATH");
  if (command.find('/') != std::string::npos || search_path == nullptr) return command;
  std::istringstream folders(search_path);
  for (std::string folder; std::getline(folders, folder, ':');) {
    fs::path file = fs::path(folder) / command;
    std::error_code unknown;
    if (fs::is_regular_file(file, unknown) && access(file.c_str(), X_OK) == 0) return file;
  }
  return command;
}

}  // namespace

std::string unused_name(const std::string& folder) {
  std::random_device random;
  return folder + "/.partita-" + std::to_string(std::uint64_t{random()} << 32 | random());
}

int open_nameless(const std::string& folder, mode_t mode) {
#ifdef __linux__
  if (may_use_linux()) {
    const int descriptor = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, mode);
    if (descriptor >= 0) return descriptor;  // some file systems refuse
  }
#endif
  const std::string name = unused_name(folder);
  const int descriptor = open(name.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, mode);
  if (descriptor >= 0) unlink(name.c_str());
  return descriptor;
}

int open_nameless() {
#ifdef __linux__
  if (may_use_linux()) return memfd_create("partita", MFD_CLOEXEC);
#endif
  std::FILE* file = std::tmpfile();
  if (file == nullptr) return -1;
  const int descriptor = fcntl(fileno(file), F_DUPFD_CLOEXEC, 0);
  std::fclose(file);
  return descriptor;
}

int link_nameless([[maybe_unused]] int descriptor, [[maybe_unused]] const std::string& path) {
#ifdef __linux__
  if (may_use_linux()) {
    const std::string link = descriptor_folder() + '/' + std::to_string(descriptor);
    return linkat(AT_FDCWD, link.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW);
  }
#endif
  errno = ENOTSUP;
  return -1;
}

int rename_unless_taken(const std::string& from, const std::string& to) {
#ifdef __linux__
  if (may_use_linux())
    return renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE);
#endif
  if (link(from.c_str(), to.c_str()) != 0) return -1;
  unlink(from.c_str());
  return 0;
}

std::string descriptor_folder() {
#ifdef __linux__
  if (may_use_linux()) return "/proc/self/fd";
#endif
  return "/dev/fd";
}

std::string program_path(const std::string& argv0) {
  std::error_code problem;
#ifdef __linux__
  if (may_use_linux()) {
    const fs::path path = fs::read_symlink("/proc/self/exe", problem);
    if (!problem) return path;  // a bare root may have no /proc
  }
#endif
  return fs::weakly_canonical(fs::absolute(find_command(argv0), problem), problem);
}

std::string_view shared_object_fault([[maybe_unused]] const std::string& path) {
#ifdef __linux__
  if (may_use_linux()) {
    std::ifstream file(path, std::ios::binary);
    ElfW(Ehdr) header{};
    if (!file.read(reinterpret_cast<char*>(&header), sizeof header) ||
        std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0) {
      return "it is not a shared object";
    }
    const std::uint64_t size = file.seekg(0, std::ios::end).tellg();
    if (header.e_shoff + std::uint64_t{header.e_shnum} * header.e_shentsize > size)
      return "it is cut off";
  }
#endif
  return {};
}

std::uint64_t memory_limit() {
  std::uint64_t limit = machine_memory();
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit own{}; getrlimit(resource, &own) == 0)
      limit = std::min<std::uint64_t>(limit, own.rlim_cur);
  }
  return limit;
}

std::size_t usable_cores() {
#ifdef __linux__
  if (cpu_set_t cores; may_use_linux() && sched_getaffinity(0, sizeof cores, &cores) == 0)
    return CPU_COUNT(&cores);
#endif
  return std::max(1U, std::thread::hardware_concurrency());
}

void keep_freed_memory([[maybe_unused]] int bytes) {
#if defined(__linux__) && defined(__GLIBC__)
  if (!may_use_linux()) return;
  mallopt(M_MMAP_THRESHOLD, bytes);
  mallopt(M_TRIM_THRESHOLD, 2 * bytes);
  mallopt(M_TOP_PAD, bytes / 2);
#endif
}

}  // namespace partita::platform
