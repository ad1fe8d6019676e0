// Derrien (2007): the vocoder that resets phases in marked subbands (section 2), and the hybrid of
// that with scaled Gabor atoms (section 4).
#include <utility>

#include <partita/analysis.hpp>

#include "libmodel/analysis/atoms/parameters.hpp"
#include "libmodel/analysis/onsets/subband.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/analysis/registry.hpp"
#include "libmodel/stretch/papers/methods.hpp"
#include "libmodel/stretch/papers/parameters.hpp"
#include "libmodel/synthesis/layer_renderers.hpp"
#include "libmodel/transform/atoms.hpp"
#include "libmodel/vocoder/engine/rotation.hpp"

namespace partita::vocoder {
namespace {

class LockedPolicy final : public RotatingPolicy {
 public:
  /// Stretches `sound`, and resets its phases at the transients of `task.source`.
  LockedPolicy(const Task& task, const Source& sound, std::size_t size)
      : RotatingPolicy(sound, Timeline(task.map, sound), size,
                       size / task.settings.integer(kLockedOverlap)),
        events_(onsets::subband_events(task.source.audio(), task.settings)) {}

  Frame next_frame() override {
    return next_ < events_.size() ? next_frame_by(next_event()) : RotatingPolicy::next_frame();
  }

  void modify(const Frame& frame, Spectra& spectra) override {
    propagate(frame, spectra);
    const auto turns = rotation_.turns();
    const double bin_hz = static_cast<double>(source_.rate()) / frame.size;
    for (; next_ < events_.size() && next_event() <= frame.target; ++next_) {
      for (std::size_t k = 0; k < turns.size(); ++k) {
        if (events_[next_].marks(k * bin_hz)) turns[k] = 0;
      }
    }
    rotation_.apply(spectra);
  }

 private:
  [[nodiscard]] Sample next_event() const {
    return timeline_.target_at(to_samples(events_[next_].time, source_.rate()));
  }

  std::vector<onsets::SubbandEvent> events_;
  std::size_t next_ = 0;
};

/// Atoms and the residual that they leave.
Model decompose(const Task& task) {
  AnalysisOptions options{atoms::published_settings(), true, {}};
  options.settings.estimators["onsets"] = "subband";
  for (const ParameterSpec& spec : analysis::Registry().parameters()) {
    const auto chosen = task.settings.values.find(spec.name);
    if (chosen != task.settings.values.end()) options.settings.set(spec, chosen->second);
  }
  for (const auto& layer :
       {analysis::kTransientsEnabled, analysis::kPartialsEnabled, analysis::kNoiseEnabled}) {
    options.settings.set(layer, 0);
  }
  return analyze(task.source.audio(), options);
}

struct Hybrid {
  explicit Hybrid(const Task& task)
      : model(decompose(task)),
        leftover(std::exchange(model.residual, {}).value_or(Residual{}).samples),
        residual(leftover) {
    const Warp warp{task.map, {}, {}};
    model.atoms = transform::warp_atoms_as_published({model, warp, task.map, {}});
    model.length = to_samples(task.map.to_target(model.seconds()), model.rate);
    render = synthesis::atom_renderer(model);
  }

  Model model;
  Audio leftover;
  Source residual;
  synthesis::Renderer render;
};

}  // namespace

Method locked_method(const Task& task) {
  const std::size_t size = frame_size(task.settings[kLockedWindow], task.source.rate());
  return {std::make_unique<LockedPolicy>(task, task.source, size)};
}

Method gabor_method(const Task& task) {
  const auto hybrid = std::make_shared<const Hybrid>(task);
  const std::size_t size = frame_size(task.settings[kGaborWindow], task.source.rate());
  return {std::make_unique<LockedPolicy>(task, hybrid->residual, size),
          [hybrid](Chunk& chunk) { hybrid->render(chunk.audio, chunk.first); }};
}

}  // namespace partita::vocoder
