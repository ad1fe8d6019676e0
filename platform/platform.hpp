// Everything for which partita uses a call that only Linux has. Each function also has a POSIX way,
// which other systems take, and which Linux takes while PARTITA_POSIX_ONLY is set.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace partita::platform {

// A function that returns an int reports failure as POSIX does: by -1, with the cause in `errno`.

/// A hidden name in `folder` that no other file is likely to have.
[[nodiscard]] std::string unused_name(const std::string& folder);

/// Opens a new file in `folder` that has no name, so that no exit can leave it behind.
[[nodiscard]] int open_nameless(const std::string& folder, mode_t mode);

/// The same, wherever the system has room for one.
[[nodiscard]] int open_nameless();

/// Names a file from `open_nameless`. POSIX cannot: there it fails, and the caller must copy.
[[nodiscard]] int link_nameless(int descriptor, const std::string& path);

/// Renames a file, or fails with EEXIST if `to` exists. Not every file system can do this.
[[nodiscard]] int rename_unless_taken(const std::string& from, const std::string& to);

/// The folder in which each of this process's descriptors has its number for a name.
[[nodiscard]] std::string descriptor_folder();

/// The running program's file, with links followed, or nothing if it is not found.
[[nodiscard]] std::string program_path(const std::string& argv0);

/// What is wrong with a shared object that the dynamic loader might crash on, or nothing.
[[nodiscard]] std::string_view shared_object_fault(const std::string& path);

/// In bytes: the least of the machine's memory, the container's limit and the process's own.
[[nodiscard]] std::uint64_t memory_limit();

/// The cores that this process may run on.
[[nodiscard]] std::size_t usable_cores();

/// Asks `malloc` to keep freed blocks of up to `bytes` for reuse.
void keep_freed_memory(int bytes);

}  // namespace partita::platform
