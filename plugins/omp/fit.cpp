#include "plugins/omp/fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace partita::plugin {
namespace {

using dsp::GaborShape;

constexpr double kLeastCoherence = 0.05;
constexpr double kRidge = 0.003;  // keeps near twins from growing large and cancelling

/// The sum of conj(a) b by the midpoint rule, or 0 if they are far apart.
std::complex<double> overlap(const GaborShape& a, const GaborShape& b) {
  const double first = std::max(a.centre - a.length / 2, b.centre - b.length / 2);
  const double span = std::min(a.centre + a.length / 2, b.centre + b.length / 2) - first;
  if (span <= 0 || std::abs(a.turns - b.turns) * std::min(a.length, b.length) > 6) return 0;
  constexpr int kPoints = 24;
  std::complex<double> sum;
  for (int n = 0; n < kPoints; ++n) {
    const double u = first + span * (n + 0.5) / kPoints - a.centre;
    const double v = u + a.centre - b.centre;
    const double window =
        dsp::square(std::cos(dsp::kPi * u / a.length) * std::cos(dsp::kPi * v / b.length));
    sum += std::polar(window, dsp::kTau * (b.turns * v - a.turns * u));
  }
  return sum * (span / kPoints);
}

}  // namespace

double LocalFit::energy_of(const GaborShape& shape) {
  waves_[0].place(shape, 0, remainder_.length());
  double power = 0;
  for (std::size_t c = 0; c < remainder_.channels(); ++c) {
    power += dsp::power(std::complex<double>(waves_[0].correlate(remainder_[c])));
  }
  return 2 * power / norm_of(shape.length);
}

std::vector<std::size_t> LocalFit::neighbourhood(std::size_t atom) const {
  const GaborShape& shape = atoms_[atom].shape;
  std::vector<std::pair<double, std::size_t>> near;
  for (std::size_t n = 0; n < atom; ++n) {
    const GaborShape& other = atoms_[n].shape;
    const double shared =
        dsp::power(overlap(shape, other)) / (norm_of(shape.length) * norm_of(other.length));
    if (shared > dsp::square(kLeastCoherence)) near.emplace_back(-shared, n);
  }
  std::sort(near.begin(), near.end());
  std::vector<std::size_t> members{atom};
  for (std::size_t n = 0; n < std::min(near.size(), most_neighbours_); ++n)
    members.push_back(near[n].second);
  return members;
}

void LocalFit::add(const GaborShape& shape) {
  const std::size_t channels = remainder_.channels();
  atoms_.push_back({shape, Phasors(channels)});
  const std::vector<std::size_t> members = neighbourhood(atoms_.size() - 1);
  const std::size_t count = members.size();
  Eigen::MatrixXcd gram = Eigen::MatrixXcd::Zero(count, count);
  Eigen::MatrixXcd steps(count, channels);
  for (std::size_t i = 0; i < count; ++i) {
    const GaborShape& own = atoms_[members[i]].shape;
    gram(i, i) = (1 + kRidge) * norm_of(own.length);
    for (std::size_t j = 0; j < i; ++j) gram(i, j) = overlap(own, atoms_[members[j]].shape);
    waves_[i].place(own, 0, remainder_.length());
    // A real atom is half its complex one, and half an image that lies far away.
    for (std::size_t c = 0; c < channels; ++c)
      steps(i, c) = 2.0F * waves_[i].correlate(remainder_[c]);
  }
  const Eigen::LLT<Eigen::MatrixXcd> factors(gram);
  if (factors.info() != Eigen::Success) return;
  factors.solveInPlace(steps);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t c = 0; c < channels; ++c) {
      atoms_[members[i]].phasors[c] += steps(i, c);
      waves_[i].add_to(remainder_[c], dsp::Complex(-steps(i, c)));
    }
  }
}

}  // namespace partita::plugin
