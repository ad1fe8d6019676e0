#include "plugins/support/subspace.hpp"

#include <dlfcn.h>

#define ARMA_WARN_LEVEL 0
#define ARMA_DONT_USE_OPENMP
#include <armadillo>

namespace partita::plugin {
namespace {

/// The host already runs a segment on each core, and OpenBLAS's results depend on its threads.
void keep_blas_to_one_thread() {
  [[maybe_unused]] static const bool done = [] {
    void* set = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
    if (set != nullptr) reinterpret_cast<void (*)(int)>(set)(1);
    return true;
  }();
}

/// Solves a x = b by least squares. A slight ridge keeps twin columns from blowing up.
bool least_squares(arma::cx_mat& x, const arma::cx_mat& a, const arma::cx_mat& b) {
  arma::cx_mat gram = a.t() * a;
  gram.diag() *= 1 + 1e-11;
  const arma::cx_mat projected = a.t() * b;
  return gram.is_finite() &&
         arma::solve(x, gram, projected, arma::solve_opts::fast + arma::solve_opts::no_approx) &&
         x.is_finite();
}

}  // namespace

Subspace::Subspace(const Signals& signals, std::size_t rows) : rows_(rows) {
  keep_blas_to_one_thread();
  const std::size_t shifts = signals.length - rows + 1;
  arma::cx_mat hankel(rows, shifts * signals.channels);
  for (std::size_t column = 0; column < hankel.n_cols; ++column) {
    std::copy_n(&signals.samples[column / shifts * signals.length + column % shifts], rows,
                hankel.colptr(column));
  }
  const arma::cx_mat covariance = hankel * hankel.t();
  arma::vec values;
  arma::cx_mat vectors;
  if (!arma::eig_sym(values, vectors, covariance)) return;
  for (const double value : values) powers_.push_back(value / static_cast<double>(rows * shifts));
  directions_.assign(vectors.begin(), vectors.end());
}

std::size_t Subspace::rank(double power, double share) const {
  return std::count_if(powers_.begin(), powers_.end(),
                       [&](double p) { return p > power && p > share * powers_.back(); });
}

std::vector<std::complex<double>> Subspace::poles(std::size_t order) const {
  if (order == 0 || order >= powers_.size()) return {};
  const arma::cx_mat basis(&directions_[(rows_ - order) * rows_], rows_, order);
  arma::cx_mat shift;
  arma::cx_vec values;
  if (!least_squares(shift, basis.head_rows(rows_ - 1), basis.tail_rows(rows_ - 1)) ||
      !arma::eig_gen(values, shift)) {
    return {};
  }
  return {values.begin(), values.end()};
}

std::vector<std::complex<double>> amplitudes(const Signals& signals,
                                             std::span<const std::complex<double>> poles,
                                             double origin) {
  if (poles.empty()) return {};
  arma::cx_mat terms(signals.length, poles.size());
  for (std::size_t p = 0; p < poles.size(); ++p) {
    std::complex<double> term = std::pow(poles[p], -origin);
    for (std::size_t n = 0; n < signals.length; ++n, term *= poles[p]) terms.at(n, p) = term;
  }
  arma::cx_mat found;
  if (!least_squares(found, terms,
                     arma::cx_mat(signals.samples.data(), signals.length, signals.channels)))
    return {};
  arma::inplace_strans(found);
  return {found.begin(), found.end()};
}

}  // namespace partita::plugin
