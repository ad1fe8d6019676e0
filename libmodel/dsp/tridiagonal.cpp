#include "libmodel/dsp/tridiagonal.hpp"

#include <Eigen/SparseCholesky>

namespace partita::dsp {

void Tridiagonal::pin(std::size_t row) {
  diagonal[row] = 1;
  beside[row] = 0;
  if (row > 0) beside[row - 1] = 0;
  for (std::size_t at = row; at < right_.size(); at += diagonal.size()) right_[at] = 0;
}

void Tridiagonal::solve() {
  using Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, Eigen::Index>;
  const auto size = static_cast<Eigen::Index>(diagonal.size());
  if (size == 0) return;
  Matrix upper(size, size);
  upper.reserve(2 * size);
  for (Eigen::Index column = 0; column < size; ++column) {
    upper.startVec(column);
    if (column > 0) upper.insertBack(column - 1, column) = beside[column - 1];
    upper.insertBack(column, column) = diagonal[column];
  }
  upper.finalize();
  const Eigen::SimplicialLDLT<Matrix, Eigen::Upper, Eigen::NaturalOrdering<Eigen::Index>> factors(
      upper);
  Eigen::Map<Eigen::MatrixXd> sides(right_.data(), size, std::ssize(right_) / size);
  sides = factors.solve(sides).eval();
}

}  // namespace partita::dsp
