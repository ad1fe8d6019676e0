// A path for a test to write to.
#pragma once

#include <gtest/gtest.h>
#include <unistd.h>

#include <string>

#include <partita/error.hpp>

namespace partita::test {

/// Removes its file at the end.
class ScratchPath : public std::string {
 public:
  explicit ScratchPath(const std::string& extension)
      : std::string(testing::TempDir() + "partita-test-" + std::to_string(getpid()) + extension) {}
  ScratchPath(const ScratchPath&) = delete;
  ~ScratchPath() { unlink(c_str()); }
};

/// Passes if `work` throws an `Error` whose message holds `part`.
template <class Work>
testing::AssertionResult fails_with(std::string_view part, const Work& work) {
  try {
    (void)work();
  } catch (const Error& error) {
    const bool found = std::string_view(error.what()).find(part) != std::string_view::npos;
    return testing::AssertionResult(found) << "the error is: " << error.what();
  }
  return testing::AssertionFailure() << "there is no error about " << part;
}

}  // namespace partita::test
