// The stages that improve a chunk of `heap`'s first pass, in the order in which they run.
#pragma once

#include "libmodel/vocoder/engine/ramps.hpp"
#include "libmodel/vocoder/heap/plan.hpp"

namespace partita::vocoder::heap {

using BandLevels = std::vector<std::vector<float>>;  // [frame][band]

/// Makes the STFT consistent, so that the output keeps the source's magnitudes: the fast
/// Griffin-Lim iteration, with one phase offset for all channels.
void project(const StretchPlan& plan, int iterations, Chunk& chunk);

/// The long window smears a level that moves fast. In those bands, this projects again toward the
/// magnitudes under a short one.
void sharpen(const StretchPlan& plan, Chunk& chunk);

/// Stretched noise rings, as each of its random peaks lasts longer. Where the source is noise, this
/// swaps the share of the power that the stretch has added for frames of random phase.
void renew_noise(const StretchPlan& plan, Chunk& chunk);

/// A voice that is made shorter also wavers faster, which is heard as roughness. Where the output
/// repeats less well than the source did, this blends each period with its neighbours.
void smooth_voice(const StretchPlan& plan, Chunk& chunk);

/// Gives each auditory band the level that the source has at the matching moment.
void match_bands(const StretchPlan& plan, Chunk& chunk);

/// Under a long stretch, the stages above leave the same random peaks in every frame of a noise.
/// This smooths them away.
void randomise_frozen_noise(const StretchPlan& plan, Chunk& chunk);

/// Puts the source's waveform back around each attack, in the bins that rose there.
void paste_attacks(const StretchPlan& plan, Chunk& chunk);

/// Silences what has been smeared into the gaps of the source.
void empty_gaps(const StretchPlan& plan, Chunk& chunk);

}  // namespace partita::vocoder::heap
