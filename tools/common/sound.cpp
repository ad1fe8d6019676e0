#include "tools/common/sound.hpp"

#include <partita/synthesis.hpp>

namespace partita::tools {

AudioSource open_sound(const InputFile& file) {
  if (!holds_model(file)) return open_recording(file).source;
  const ModelSource model = open_model(file);
  AudioSpool spool(model.head.rate, model.head.channels);
  synthesize(model, [&](const Audio& block) { spool.write(block); });
  return spool.source();
}

}  // namespace partita::tools
