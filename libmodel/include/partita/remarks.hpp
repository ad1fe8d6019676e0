// Warnings and notices about work that succeeds, and context for its errors.
#pragma once

#include <functional>
#include <string>

#include <partita/error.hpp>

#pragma GCC visibility push(default)
namespace partita {

enum class Remark {
  kNotice,  ///< the sound is whole, but something else was changed or left out
  kWarning  ///< sound was changed or left out, or may have been; or a request had no effect
};

/// Receives each remark as one line, on the thread that asked for the work.
using Listener = std::function<void(Remark kind, const std::string& message)>;

/// Calls `work`, and puts `name` ahead of the message of any error that it throws.
template <class Work>
decltype(auto) naming(const std::string& name, Work&& work) {
  try {
    return work();
  } catch (const UsageError& error) {
    throw UsageError(name + ": " + error.what());
  } catch (const Error& error) {
    throw Error(name + ": " + error.what());
  }
}

}  // namespace partita
#pragma GCC visibility pop
