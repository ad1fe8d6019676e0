#include "formats/cache/entry.hpp"

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/vector.hpp>
#include <sstream>

// A structured binding names every member, so a new one stops the build instead of going unsaved.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define PARTITA_SERIALIZE(Type, ...)                                           \
  template <class Archive>                                                     \
  void serialize(Archive& archive, Type& value, unsigned) {                    \
    auto& [__VA_ARGS__] = value;                                               \
    [&archive](auto&... members) { ((archive & members), ...); }(__VA_ARGS__); \
  }

// NOLINTEND(bugprone-macro-parentheses)

namespace boost::serialization {

PARTITA_SERIALIZE(partita::Transient, time, attack, decay, frequency, amplitude, phase, note)
PARTITA_SERIALIZE(partita::Knots, time, frequency, amplitude, phase, bandwidth, rotation)
PARTITA_SERIALIZE(partita::Voice, time, fundamental, confidence, stiffness)
PARTITA_SERIALIZE(partita::Atoms, time, duration, frequency, amplitude, phase, note)
PARTITA_SERIALIZE(partita::Noise, warp, order, seed, time, gain, reflection, bands, coherence, lead)
PARTITA_SERIALIZE(partita::analysis::Peaks, frequency, amplitude, phase)
PARTITA_SERIALIZE(partita::analysis::PeakFrames, start, hop, channels, frames)
PARTITA_SERIALIZE(partita::peaks::Resolutions, steady, agile)
PARTITA_SERIALIZE(partita::partials::Found, partials, voices)

template <class Archive>
void serialize(Archive& archive, partita::Partial& partial, unsigned) {
  static_assert(sizeof(partita::Partial) == sizeof(partita::Knots) + 6 * sizeof(std::int32_t));
  archive& static_cast<partita::Knots&>(partial);
  archive& partial.label& partial.voice& partial.harmonic& partial.onset& partial
      .in_residual& partial.note;
}

/// What the notes stage fills in.
template <class Archive>
void serialize(Archive& archive, partita::Note& note, unsigned) {
  archive& note.start& note.end& note.hz& note.confidence;
}

}  // namespace boost::serialization

namespace partita::formats {

using analysis::StageResult;

std::string encode_entry(const StageResult& result) {
  std::ostringstream bytes;
  boost::archive::binary_oarchive archive(bytes);
  std::visit([&](const auto& value) { archive << value; }, result);
  return std::move(bytes).str();
}

StageResult decode_entry(analysis::Stage stage, const std::string& bytes) {
  static const StageResult kEmpty[] = {std::vector<double>(),
                                       std::vector<Transient>(),
                                       std::vector<Note>(),
                                       std::vector<Voice>(),
                                       peaks::Resolutions(),
                                       partials::Found(),
                                       Atoms(),
                                       Noise()};
  StageResult result = kEmpty[static_cast<std::size_t>(stage)];
  std::istringstream stream(bytes);
  boost::archive::binary_iarchive archive(stream);
  std::visit([&](auto& value) { archive >> value; }, result);
  return result;
}

}  // namespace partita::formats
