#include "libmodel/dsp/interruption.hpp"

#include <utility>

#include <partita/interruption.hpp>

namespace partita {

const std::function<void()>*& dsp::interruption() {
  thread_local const std::function<void()>* check = nullptr;
  return check;
}

Interruption::Interruption(std::function<void()> check)
    : check_(std::move(check)),
      outer_(std::exchange(dsp::interruption(), check_ ? &check_ : nullptr)) {}

Interruption::~Interruption() { dsp::interruption() = outer_; }

}  // namespace partita
