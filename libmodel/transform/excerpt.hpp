// The part of a model that sounds in one span of time, to be changed and put back.
#pragma once

#include <partita/model.hpp>

#include "libmodel/synthesis/span_index.hpp"

namespace partita::transform {

/// Onsets, partials and atoms, on the whole model's time axis, and the row that each came from.
struct SpanExcerpt {
  Rows model;
  std::vector<std::size_t> knots, atoms;
};

class Excerpter {
 public:
  /// The model must outlive it.
  explicit Excerpter(const Rows& model)
      : model_(model),
        partials_(synthesis::index_of(model.partials)),
        atoms_(synthesis::index_of(model.atoms)) {}

  [[nodiscard]] SpanExcerpt between(double start, double end) const;

 private:
  const Rows& model_;
  SpanIndex partials_, atoms_;
};

/// The columns of a whole model that a correction changes.
struct Amplitudes {
  std::vector<float> knots, knot_phases, atoms, atom_phases;

  /// Takes the rows of `part` whose times lie in [start, end).
  void take(const SpanExcerpt& part, double start, double end);
};

}  // namespace partita::transform
