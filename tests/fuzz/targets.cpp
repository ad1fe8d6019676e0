// libFuzzer's entry for each of partita's own parsers. PARTITA_FUZZ chooses one; see run.sh.
// Anything but a result or an `Error` is a finding.
#include <fuzzer/FuzzedDataProvider.h>

#include <cstdlib>
#include <cstring>

#include <partita/limits.hpp>
#include <partita/maps.hpp>
#include <partita/note_file.hpp>
#include <partita/synthesis.hpp>
#include <partita/transform.hpp>

#include "formats/audio/container.hpp"
#include "formats/audio/marks.hpp"
#include "formats/io/text.hpp"
#include "formats/json/metadata.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/text/spear.hpp"
#include "libmodel/analysis/parameters.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/syntax.hpp"
#include "tests/formats/full_model.hpp"
#include "tools/common/parser.hpp"
#include "tools/common/settings.hpp"

namespace partita {
namespace {

/// The checksums of a model file stop every mutation, so the input overwrites a model's values
/// instead. Whatever passes `validate` must be safe to transform and to render.
void fuzz_validation(FuzzedDataProvider input) {
  Model model = test::full_model();
  model.length = 400;
  if (input.ConsumeBool()) model.residual.reset();
  std::vector<std::span<std::byte>> places;
  const auto add = [&](auto&... columns) {
    (places.push_back(std::as_writable_bytes(std::span(columns))), ...);
  };
  const auto add_one = [&](auto&... values) {
    (places.push_back(std::as_writable_bytes(std::span(&values, 1))), ...);
  };
  auto& [time, frequency, amplitude, phase, bandwidth, rotation] = model.partials.knots;
  add(time, frequency, amplitude, phase, bandwidth, rotation);
  add(model.partials.offsets, model.partials.voice, model.partials.harmonic, model.partials.onset);
  add(model.voices[0].time, model.voices[0].fundamental, model.onsets[0].rise_db);
  add(model.atoms.time, model.atoms.duration, model.atoms.frequency, model.atoms.amplitude,
      model.atoms.phase);
  Note& note = model.notes[0];
  add(note.time, note.fundamental, note.gain, note.weight, model.partials.note, model.atoms.note);
  add_one(note.id, note.start, note.end, note.hz, note.stiffness);
  Noise& noise = model.noise;
  add(noise.time, noise.gain, noise.reflection, noise.coherence_bands, noise.coherence,
      noise.coherence_phase);
  Transient& transient = model.transients[0];
  add(transient.frequency, transient.amplitude, transient.phase);
  add_one(transient.time, transient.attack, transient.decay, noise.warp, model.onsets[0].time,
          model.onsets[1].time);
  while (input.remaining_bytes() >= 3) {
    const auto place = places[input.ConsumeIntegralInRange<std::size_t>(0, places.size() - 1)];
    const auto index = input.ConsumeIntegralInRange<std::size_t>(0, place.size() - 1);
    place[index] = std::byte{input.ConsumeIntegral<std::uint8_t>()};
  }
  validate(model);
  (void)synthesize(model);
  const Model changed = apply_warp(model, {TimeMap(1.5), PitchCurve(1.2), PitchCurve()});
  validate(changed);
  (void)synthesize(changed);
}

void fuzz_maps(const InputFile& file) {
  const Timeline sound{44100, 100'000};
  const std::uint64_t choice = file.size() % 6;
  if (choice == 0) {
    (void)read_pitch_map(file, sound);
  } else if (choice == 1) {
    (void)read_pitch_contour(file);
  } else {
    (void)read_time_map(file, sound, choice < 4 ? std::optional(1.5) : std::nullopt,
                        choice % 2 == 0 ? Ties::kRefuse : Ties::kSpread);
  }
}

void fuzz_notes(const InputFile& file) {
  if (file.bytes(0, 1) != "!") {
    (void)read_score(file);
  } else if (file.size() % 2 == 0) {
    (void)read_scale(file).nearest(60);
  } else {
    (void)mapped(named_scale("Em"), read_keyboard_mapping(file)).nearest(60);
  }
}

/// Whatever marks are read must be valid in a model.
void fuzz_container(const InputFile& file) {
  const formats::ByteView bytes = formats::inspect_container(file).bytes;
  if (const std::string magic = bytes.bytes(0, 4); magic != "RIFF" && magic != "FORM") return;
  SF_INFO header{};
  const formats::SoundFile sound(bytes, SFM_READ, header);
  limits::check_sound(header.samplerate, header.channels, header.frames);
  Model model;
  read_marks(sound, header, model.metadata);
  [&]() noexcept { validate(model); }();  // NOLINT(bugprone-exception-escape)
}

void fuzz_config(const InputFile& file) {
  const std::vector<tools::Option> options{{"set", "X", "", true},
                                           {"use", "X", "", true},
                                           {"keep-residual", "", "", true},
                                           {"cache", "DIR", "", true}};
  (void)tools::read_settings({parse_config(options, file), {}}, analysis::pipeline_parameters());
}

}  // namespace
}  // namespace partita

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace partita;
  static const std::string_view target = std::getenv("PARTITA_FUZZ");
  try {
    if (target == "validation") {
      fuzz_validation({data, size});
      return 0;
    }
    if (target == "bitstream") {
      // What a checksum covers, since no mutation would pass that. The first byte chooses the
      // version.
      const std::string_view bytes(reinterpret_cast<const char*>(data), size);
      if (bytes.empty()) return 0;
      const coding::Header header{1 + (data[0] & 1), 22050, 1 + (data[0] >> 1 & 1), 22050, 0};
      const coding::Quantised packet = coding::unpack(bytes.substr(1), header, 0);
      validate(coding::restore(packet));
      if (header.version > 1) validate(coding::joined(std::array{&packet}));
      return 0;
    }
    InputFile file("input", {reinterpret_cast<const char*>(data), size});
    file.listen([](Remark, const std::string&) {});
    if (target == "maps") {
      fuzz_maps(file);
    } else if (target == "notes") {
      fuzz_notes(file);
    } else if (target == "config") {
      fuzz_config(file);
    } else if (target == "containers") {
      fuzz_container(file);
    } else if (target == "metadata") {
      (void)formats::parse_metadata(file.bytes());
    } else if (const std::string head = file.bytes(0, formats::kHeadBytes);
               formats::is_sdif(head)) {
      validate(formats::read_sdif(file));
    } else if (formats::is_spear(head)) {
      validate(formats::read_spear(file));
    }
  } catch (const Error&) {
    // A clear refusal is a right answer.
  }
  return 0;
}
