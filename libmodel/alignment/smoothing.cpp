// The curve is half the lag of `b` behind `a`, over the mean of their times. That treats both
// alike, and makes a freeze a slope of 1. Both are in frames.
#include "libmodel/alignment/smoothing.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <span>

#include "libmodel/dsp/interruption.hpp"
#include "libmodel/dsp/math.hpp"

namespace partita::alignment {
namespace {

using Eigen::VectorXd;

struct Curve {
  double start = 0;
  VectorXd lag, weight;
  VectorXd steepest;  // the slope allowed from the point before
};

constexpr double slope_of(double ratio) { return (ratio - 1) / (ratio + 1); }

/// How much worse the takes match a little to either side. It is high at an onset, and 0 within a
/// steady note, where the path wanders by chance.
double certainty(Cell cell, const Descriptors& a, const Descriptors& b) {
  const auto at = [&](std::ptrdiff_t away) {
    return similarity(a[std::clamp<std::ptrdiff_t>(cell.a + away, 0, std::ssize(a) - 1)],
                      b[std::clamp<std::ptrdiff_t>(cell.b - away, 0, std::ssize(b) - 1)]);
  };
  return dsp::square(std::max(at(0) - std::max(at(-3), at(3)), 0.0F));
}

/// Of the longer take's time to the shorter one's, from one cell to a later one.
double steepness(Cell from, Cell to) {
  const double a = to.a - from.a, b = to.b - from.b;
  return std::max(a, b) / std::min(a, b);
}

/// A pause that one take lacks would freeze an instant of the other. So it takes in the end of the
/// sound ahead of it, which a speaker or a player lengthens there too. Onsets stay put.
Path with_eased_pauses(const Path& path) {
  constexpr std::ptrdiff_t kMostTaken = kFrameRate / 8;
  constexpr std::ptrdiff_t kShortestSound = 4;  // frames, for which even a click sounds
  const auto frames = [](Cell from, Cell to) { return std::min(to.a - from.a, to.b - from.b); };
  Path eased{path.front()};
  Cell onset = path.front(), resumed = onset;
  for (const Cell cell : std::span(path).subspan(1)) {
    const Cell last = eased.back();
    if (cell.a - last.a + cell.b - last.b > 2) {
      if (frames(resumed, last) >= kShortestSound) onset = resumed;
      const std::ptrdiff_t most = std::min(kMostTaken, frames(onset, last) / 2);
      while (steepness(eased.back(), cell) > kMostRatio && frames(eased.back(), last) < most)
        eased.pop_back();
      resumed = cell;
    }
    eased.push_back(cell);
  }
  return eased;
}

Curve curve_of(const Path& path, const Descriptors& a, const Descriptors& b, double pause_ratio) {
  const auto place = [](Cell cell) { return (cell.a + cell.b) / 2.0; };
  const auto lag = [](Cell cell) { return (cell.b - cell.a) / 2.0; };
  const auto count = static_cast<Eigen::Index>(place(path.back()) - place(path.front())) + 1;
  Curve curve{place(path.front()), VectorXd(count), VectorXd(count), VectorXd(count)};
  // Takes at quite different tempos need room around their own ratio.
  const double tempo =
      (path.back().b - path.front().b + 1.0) / (path.back().a - path.front().a + 1);
  const double ratio =
      std::clamp<double>(2 * std::max(tempo, 1 / tempo), kMostRatio, kMostPauseRatio);
  auto next = path.begin() + 1;
  for (Eigen::Index n = 0; n < count; ++n) {
    while (place(*next) < curve.start + n) ++next;
    const double gap = place(*next) - place(next[-1]);
    const double share = (curve.start + n - place(next[-1])) / gap;
    curve.lag[n] = std::lerp(lag(next[-1]), lag(*next), share);
    curve.weight[n] = gap > 1 ? 0 : certainty(share < 0.5 ? next[-1] : *next, a, b);
    const double needed = gap > 1 ? std::min(steepness(next[-1], *next), pause_ratio) : 0;
    curve.steepest[n] = slope_of(std::max(needed, ratio));
  }
  // Their mean is 1, and the least keeps the curve near the path where nothing is certain.
  curve.weight = curve.weight.array() / (curve.weight.mean() + 1e-12) + 0.003;
  return curve;
}

/// Weighted least squares with a pseudo-Huber penalty on curvature, by reweighting. Jitter faster
/// than about twice a second goes, as under a spline, but a real corner stays and does not ring.
void fit_trend(Curve& curve) {
  constexpr int kRounds = 8;
  constexpr int kStiffness = 10'000;
  constexpr int kBendFrames = 1000;  // a slope that changes by 1 in fewer frames makes a corner
  const Eigen::Index count = curve.lag.size();
  if (count < 3) return;
  Eigen::SparseMatrix<double> lower(count, count);
  lower.reserve(Eigen::VectorXi::Constant(count, 3));
  for (Eigen::Index column = 0; column < count; ++column) {
    for (Eigen::Index row = column; row < std::min(column + 3, count); ++row)
      lower.insert(row, column) = 0;
  }
  lower.makeCompressed();
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>, Eigen::Lower, Eigen::NaturalOrdering<int>>
      solver;
  solver.analyzePattern(lower);
  const VectorXd wanted = curve.weight.cwiseProduct(curve.lag);
  const Eigen::Vector3d difference(1, -2, 1);
  for (int round = 0; round < kRounds; ++round) {
    dsp::checkpoint();
    lower.coeffs().setZero();
    for (Eigen::Index n = 0; n < count; ++n) {
      lower.coeffRef(n, n) += curve.weight[n];
      if (n + 2 >= count) continue;
      const double bend = round == 0 ? 0 : kBendFrames * difference.dot(curve.lag.segment<3>(n));
      const double penalty = kStiffness / std::sqrt(1 + bend * bend);
      for (Eigen::Index i = 0; i < 3; ++i) {
        for (Eigen::Index j = 0; j <= i; ++j)
          lower.coeffRef(n + i, n + j) += penalty * difference[i] * difference[j];
      }
    }
    solver.factorize(lower);
    curve.lag = solver.solve(wanted);
  }
}

/// The mean of the nearest curves above and below whose slopes are allowed.
void limit_slopes(Curve& curve) {
  VectorXd over = curve.lag, under = curve.lag;
  const auto limit = [&](Eigen::Index n, Eigen::Index from) {
    const double slope = curve.steepest[std::max(n, from)];
    over[n] = std::max(over[n], over[from] - slope);
    under[n] = std::min(under[n], under[from] + slope);
  };
  for (Eigen::Index n = 1; n < over.size(); ++n) limit(n, n - 1);
  for (Eigen::Index n = over.size() - 1; n > 0; --n) limit(n - 1, n);
  curve.lag = (over + under) / 2;
}

}  // namespace

std::vector<TimeMap::Anchor> smooth_anchors(const Path& path, const Descriptors& a,
                                            const Descriptors& b, double pause_ratio) {
  constexpr Eigen::Index kAnchorFrames = 4;
  if (path.size() < 2) return {};
  Curve curve = curve_of(with_eased_pauses(path), a, b, pause_ratio);
  fit_trend(curve);
  limit_slopes(curve);
  std::vector<TimeMap::Anchor> anchors;
  for (Eigen::Index n = 0; n < curve.lag.size(); n += kAnchorFrames) {
    anchors.push_back({(curve.start + n - curve.lag[n]) / kFrameRate,
                       (curve.start + n + curve.lag[n]) / kFrameRate});
  }
  return anchors;
}

}  // namespace partita::alignment
