// Symmetric, positive definite, tridiagonal systems, solved with Eigen.
#pragma once

#include <cstddef>
#include <vector>

namespace partita::dsp {

class Tridiagonal {
 public:
  /// All zeros, with `columns` right-hand sides.
  Tridiagonal(std::size_t size, std::size_t columns)
      : diagonal(size), beside(size), right_(size * columns) {}

  [[nodiscard]] double& right(std::size_t row, std::size_t column) {
    return right_[column * diagonal.size() + row];
  }
  /// Holds one unknown at zero.
  void pin(std::size_t row);
  /// Replaces each right-hand side with its solution.
  void solve();

  std::vector<double> diagonal;
  std::vector<double> beside;  ///< between a row and the next

 private:
  std::vector<double> right_;
};

}  // namespace partita::dsp
