// The method `model`: clear partials are stretched from their parameters, and the rest by `heap`.
#pragma once

#include <functional>

#include <partita/analysis.hpp>

#include "libmodel/vocoder/vocoder.hpp"

namespace partita {

/// `spool` is as `StretchOptions::keep`.
void stretch_by_model(const AudioSource& source, vocoder::Job job, AnalysisOptions analysis,
                      const std::function<ModelSource(const ModelProducer&)>& spool,
                      const BlockSink& sink);

}  // namespace partita
