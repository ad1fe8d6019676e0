// The estimators that an analysis can choose from. <partita/host.hpp> adds those of plugins.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include <partita/analysis.hpp>
#include <partita/settings.hpp>

#pragma GCC visibility push(default)
namespace partita {

struct EstimatorInfo {
  std::string stage, name;  ///< chosen by `Settings::estimators[stage] = name`
  std::string summary;
  std::string file;  ///< the plugin that holds it; empty for a built-in
  std::vector<ParameterSpec> parameters;
};

/// Starts with the built-in estimators. It must outlive every `ParameterSpec` that it gives out.
class Estimators {
 public:
  Estimators();
  Estimators(Estimators&&) noexcept;
  Estimators& operator=(Estimators&&) noexcept;
  ~Estimators();

  /// In the order of the pipeline, with each stage's default first.
  [[nodiscard]] std::vector<EstimatorInfo> list() const;
  /// Every parameter that `AnalysisOptions::settings` may set.
  [[nodiscard]] std::vector<ParameterSpec> parameters() const;
  /// Throws `UsageError` for an unknown stage, estimator or parameter, or a value out of range.
  void check(const Settings& settings) const;

  /// For the `registry` member of `AnalysisOptions` and `StretchOptions`. A move keeps it valid.
  [[nodiscard]] const analysis::Registry* registry() const { return registry_.get(); }
  [[nodiscard]] analysis::Registry* registry() { return registry_.get(); }

 private:
  std::unique_ptr<analysis::Registry> registry_;
};

}  // namespace partita
#pragma GCC visibility pop
