// The exceptions that partita throws. Each message is one line that names the cause.
#pragma once

#include <stdexcept>

#pragma GCC visibility push(default)
namespace partita {

/// The work could not be done: bad data, a limit passed, or a failure outside partita.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The request itself is wrong: an unknown name, or a value outside its range.
class UsageError : public Error {
 public:
  using Error::Error;
};

}  // namespace partita
#pragma GCC visibility pop
