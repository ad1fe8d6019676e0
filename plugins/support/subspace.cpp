#include "plugins/support/subspace.hpp"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <mutex>

#define ARMA_WARN_LEVEL 0
#define ARMA_DONT_USE_OPENMP
#include <armadillo>

namespace partita::plugin {
namespace {

bool is_limited(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/// Returns whether threads must take turns. OpenBLAS maps a buffer for each thread that is in it
/// at once, and tries for ever if that fails. So under a limit on memory, it is made to map one
/// now, when there is room, and is never asked for a second.
bool prepare_blas() {
  if (dlsym(RTLD_DEFAULT, "openblas_get_num_threads") == nullptr) return false;
  if (!is_limited(RLIMIT_AS) && !is_limited(RLIMIT_DATA)) return false;
  // Its 128 MB, and as much again for what other threads may take meanwhile.
  constexpr std::size_t kRoomBytes = std::size_t{256} << 20;
  void* room =
      mmap(nullptr, kRoomBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) throw std::runtime_error("out of memory: OpenBLAS needs 256 MB to start");
  munmap(room, kRoomBytes);
  constexpr arma::uword kRows = 32;  // Armadillo solves the smallest systems by itself
  arma::cx_mat factors(kRows, kRows, arma::fill::eye), lower, upper;
  arma::lu(lower, upper, factors);
  return true;
}

/// Hold the result during every use of Armadillo.
std::unique_lock<std::mutex> enter_blas() {
  static std::mutex mutex;
  // The child of a fork must not find it locked.
  constexpr auto unlock = [] { mutex.unlock(); };
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { mutex.lock(); }, unlock, unlock);
  static const bool take_turns = prepare_blas();
  return take_turns ? std::unique_lock(mutex) : std::unique_lock<std::mutex>();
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
  const auto turn = enter_blas();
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
  const auto turn = enter_blas();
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
  const auto turn = enter_blas();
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
