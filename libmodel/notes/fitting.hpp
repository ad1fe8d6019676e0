// From when and at what pitch notes are played, to their expected spectra.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include <partita/note.hpp>
#include <partita/source.hpp>

namespace partita::notes {

/// A slow glide is at no key, so an estimator leaves a gap there. The note before can take it.
enum class Ends { kAsGiven, kAfterGlides };

/// Gives each of `played` its curves and weights, and the figures that follow from those. They
/// are in order of their starts, lie within the sound, and need only `start`, `end` and `hz`.
/// `sink` gets them in that order, a few seconds' worth at a time.
void fit_notes(const AudioSource& sound, std::span<const Note> played, Ends ends,
               const std::function<void(std::vector<Note>)>& sink, const Progress& progress = {});

}  // namespace partita::notes
