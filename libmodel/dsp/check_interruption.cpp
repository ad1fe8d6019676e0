// This file is an object of its own, which the other libraries therefore do not copy from the
// archive of internals. They call libmodel's, which knows of the caller's `Interruption`.
#include <partita/interruption.hpp>

#include "libmodel/dsp/interruption.hpp"

namespace partita {

void check_interruption() { dsp::checkpoint(); }

}  // namespace partita
