// The estimators that an analysis can choose from: built-ins and plugins alike.
#pragma once

#include <partita/error.hpp>

#include "libmodel/analysis/stages.hpp"

namespace partita::analysis {

class Registry {
 public:
  /// Holds the built-in estimators.
  Registry();

  /// Throws `Error` if its stage already has an estimator of that name. It is inline so that the
  /// plugin host links no second copy of the built-in estimators.
  void add(Estimator estimator) {
    for (const Estimator& known : estimators_) {
      if (known.stage() != estimator.stage() || known.name != estimator.name) continue;
      throw Error("the name " + std::string(kStageNames[known.run.index()]) + "=" + known.name +
                  " is already taken by " +
                  (known.file.empty() ? "a built-in estimator" : known.file));
    }
    estimators_.push_back(std::move(estimator));
  }
  [[nodiscard]] std::span<const Estimator> estimators() const { return estimators_; }
  /// The estimator that `settings` names for `stage`, or else its first. Throws `UsageError`.
  [[nodiscard]] const Estimator& chosen(Stage stage, const Settings& settings) const;
  /// The pipeline's own parameters and those of every estimator, each once.
  [[nodiscard]] std::vector<ParameterSpec> parameters() const;
  /// Throws `UsageError` for an unknown stage, estimator or parameter, or a value out of range.
  void check(const Settings& settings) const;

 private:
  std::vector<Estimator> estimators_;
};

}  // namespace partita::analysis
