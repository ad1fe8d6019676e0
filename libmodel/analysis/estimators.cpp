#include <partita/estimators.hpp>

#include "libmodel/analysis/registry.hpp"

namespace partita {

Estimators::Estimators() : registry_(std::make_unique<analysis::Registry>()) {}
Estimators::Estimators(Estimators&&) noexcept = default;
Estimators& Estimators::operator=(Estimators&&) noexcept = default;
Estimators::~Estimators() = default;

std::vector<EstimatorInfo> Estimators::list() const {
  std::vector<EstimatorInfo> all;
  for (std::size_t stage = 0; stage < analysis::kStageNames.size(); ++stage) {
    for (const analysis::Estimator& estimator : registry_->estimators()) {
      if (estimator.run.index() != stage) continue;
      all.push_back({std::string(analysis::kStageNames[stage]), estimator.name, estimator.summary,
                     estimator.file, estimator.parameters});
    }
  }
  return all;
}

std::vector<ParameterSpec> Estimators::parameters() const { return registry_->parameters(); }

void Estimators::check(const Settings& settings) const { registry_->check(settings); }

}  // namespace partita
