// Where in a sound partials would stretch better than the vocoder does.
#pragma once

#include <partita/source.hpp>

#include "libmodel/dsp/integers.hpp"

namespace partita {

struct Passage {
  dsp::Sample first, last;
};

/// In order, and apart. They may reach beyond the sound.
[[nodiscard]] std::vector<Passage> clear_passages(const AudioSource& source);

[[nodiscard]] bool lies_in(std::span<const Passage> passages, dsp::Sample at);

/// A view of `source` that fades to silence outside the passages. Both must outlive it.
[[nodiscard]] AudioSource only(std::span<const Passage> passages, const AudioSource& source);

}  // namespace partita
