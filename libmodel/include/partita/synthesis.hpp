// Model to audio.
#pragma once

#include <partita/model_source.hpp>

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

/// The same for a model of any length, in constant memory.
void synthesize(const ModelSource& model, const BlockSink& sink,
                const SynthesisOptions& options = {});

/// Only `count` samples from `first` on, at a cost in proportion to them. They are those of the
/// whole sound, except that a residual which is to be stretched or transposed has other phases.
/// Throws `UsageError` if they do not all lie within the model.
void synthesize(const ModelSource& model, std::size_t first, std::size_t count,
                const BlockSink& sink, const SynthesisOptions& options = {});

}  // namespace partita
#pragma GCC visibility pop
