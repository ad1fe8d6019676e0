// Model to audio.
#pragma once

#include <partita/model.hpp>

#pragma GCC visibility push(default)
namespace partita {

/// Which layers sound. A stored residual takes the place of noise, unless it is left out here.
struct Layers {
  bool transients = true;
  bool partials = true;
  bool atoms = true;
  bool noise = true;
  bool residual = true;
};

struct SynthesisOptions {
  Layers layers;
  Progress progress;
};

/// Hands `sink` exactly `model.length` samples, block by block.
void synthesize(const Model& model, const BlockSink& sink, const SynthesisOptions& options = {});

[[nodiscard]] Audio synthesize(const Model& model, const SynthesisOptions& options = {});

}  // namespace partita
#pragma GCC visibility pop
