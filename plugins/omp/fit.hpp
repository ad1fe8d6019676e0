// Atoms that are kept orthogonal to the remainder within their neighbourhoods.
#pragma once

#include <partita/audio.hpp>
#include <partita/plugin.hpp>

#include "libmodel/dsp/gabor.hpp"

namespace partita::plugin {

struct Atom {
  dsp::GaborShape shape;
  Phasors phasors;
};

class LocalFit {
 public:
  LocalFit(Audio remainder, std::size_t most_neighbours)
      : remainder_(std::move(remainder)),
        most_neighbours_(most_neighbours),
        waves_(most_neighbours + 1) {}

  [[nodiscard]] const Audio& remainder() const { return remainder_; }
  [[nodiscard]] const std::vector<Atom>& atoms() const { return atoms_; }
  /// The energy that `shape` alone would take from the remainder.
  [[nodiscard]] double energy_of(const dsp::GaborShape& shape);
  /// Adds an atom, and fits it again together with the atoms that it overlaps most.
  void add(const dsp::GaborShape& shape);

 private:
  [[nodiscard]] std::vector<std::size_t> neighbourhood(std::size_t atom) const;

  Audio remainder_;
  std::size_t most_neighbours_;
  std::vector<Atom> atoms_;
  std::vector<dsp::GaborWave> waves_;  ///< for a new atom and each neighbour
};

/// The energy of the complex atom.
[[nodiscard]] inline double norm_of(double length) { return 0.375 * length; }

}  // namespace partita::plugin
