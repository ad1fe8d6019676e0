// Matching pursuit with the inner products updated in the coefficient domain.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include <partita/audio.hpp>

#include "libmodel/analysis/atoms/dictionary.hpp"
#include "libmodel/dsp/framer.hpp"

namespace partita::atoms {

/// Writes the perceptual weight of energy in each bin of one frame. 0 forbids the atom.
using FrameWeights =
    std::function<void(std::size_t scale, std::int64_t centre, std::span<float> weights)>;

struct Candidate {
  GridAtom atom;
  std::size_t scale = 0;
  double energy = 0;  ///< that it would take from the residual, over all channels
  double score = 0;   ///< that energy times its weight
};

/// Each step proposes an atom whose score is within 0.5 dB of the best. The truncated kernels only
/// steer the search: the amplitude that is subtracted is the exact projection of the residual.
class Pursuit {
 public:
  /// Sample 0 of `residual` is sample `first` of the recording. It must outlive the pursuit.
  Pursuit(Audio& residual, std::int64_t first, std::vector<DictionaryScale> scales);

  /// Begins a search among the atoms centred in [from, to) that score above `least`.
  void start(std::int64_t from, std::int64_t to, const FrameWeights& weights, float least);

  /// The next atom. Call `take` or `defer` before asking again.
  [[nodiscard]] std::optional<Candidate> next();
  /// Subtracts the proposed atom, and returns its amplitude in each channel.
  std::span<const dsp::Complex> take();
  /// Multiplies the weight of the proposed atom by `factor`, from 0 to 1.
  void defer(float factor);
  /// How many times the mean energy of the nearby bins of its frame the proposed atom has.
  [[nodiscard]] double prominence() const;

 private:
  /// The tiles of one scale, by run of bins and then by frame, so that a long atom's update
  /// streams through memory.
  struct Plane {
    DictionaryScale scale;
    dsp::Framer framer;
    std::vector<dsp::Complex> circle;        ///< exp(2 pi i n / length)
    std::vector<const GramKernel*> kernels;  ///< from this scale to each
    std::int64_t first_centre = 0;
    std::size_t frames = 0, runs = 0, first_tile = 0;
  };

  void fill(std::size_t scale, const FrameWeights& weights);
  void enqueue(std::size_t tile, float score);
  void rescore(std::size_t tile);
  /// Puts the exact inner products of one bin into its tile, and proposes its atom.
  void project(std::size_t tile, std::size_t lane);
  /// Takes amplitude * (the proposed atom's window) * exp(2 pi i bin u / length) out of one plane.
  void update(std::size_t scale, std::int64_t bin, std::span<const dsp::Complex> amplitudes);
  [[nodiscard]] float* tile_at(std::size_t tile) { return &tiles_[tile * tile_size_]; }

  Audio& residual_;
  std::int64_t first_;
  std::size_t tile_size_;
  std::vector<Plane> planes_;
  std::vector<float> tiles_;
  /// No score of a tile is above its bound. A tile is queued in the bucket under its bound, and
  /// moves down only when that bucket's turn comes.
  std::vector<float> bounds_;
  std::vector<std::vector<std::uint32_t>> buckets_;
  std::size_t top_ = 0, bottom_ = 0;

  Candidate proposed_;
  std::size_t proposed_tile_ = 0;
  dsp::GaborWave wave_;
  std::vector<dsp::Complex> amplitudes_, halves_, turns_;
  std::vector<std::uint32_t> risen_;
};

}  // namespace partita::atoms
