#include "formats/audio/marks.hpp"

#include <array>
#include <cmath>
#include <cstring>
#include <memory>

namespace partita::formats {
namespace {

/// As many as libsndfile reads.
constexpr std::size_t kMostCues = 2500;
/// libsndfile doubles its header's buffer up to 100 KiB, so half of that is sure.
constexpr std::size_t kMostCueBytes = 48'000;
/// At the most, in the chunks cue, ltxt and labl, without the label itself.
constexpr std::size_t kCueBytes = 68;
constexpr int kHighestNote = 127;
/// In the order of `Loop::Direction`.
constexpr std::array kLoopModes{SF_LOOP_FORWARD, SF_LOOP_ALTERNATING, SF_LOOP_BACKWARD};

using CueTable = SF_CUES_VAR(kMostCues);

bool is_wav(const SF_INFO& header) {
  const int container = header.format & SF_FORMAT_TYPEMASK;
  return container == SF_FORMAT_WAV || container == SF_FORMAT_WAVEX;
}

std::string up_to_zero(std::string_view text) {
  return std::string(text.substr(0, text.find('\0')));
}

/// Calls `take` with each text field of the bext chunk, and the tag that holds it.
void for_each_field(SF_BROADCAST_INFO& info, const auto& take) {
  take("bwf_description", std::span(info.description));
  take("bwf_originator", std::span(info.originator));
  take("bwf_reference", std::span(info.originator_reference));
  take("bwf_date", std::span(info.origination_date));
  take("bwf_time", std::span(info.origination_time));
}

// libsndfile leaves out the lengths of regions, and does not write the labels of cues. The list
// that holds both is therefore read and built here.

void read_cue_notes(const SoundFile& file, double rate, std::multimap<std::uint64_t, Cue>& cues) {
  for (const std::string& list : file.chunks("LIST")) {
    if (!list.starts_with("adtl")) continue;
    const auto word = [&](std::size_t at) { return integer_of(list.substr(at, 4), false); };
    for (std::size_t at = 4, size = 0; at + 12 <= list.size(); at += 8 + size + size % 2) {
      size = word(at + 4);
      const auto cue = cues.find(word(at + 8));
      if (cue == cues.end() || size < 4) continue;
      if (list.compare(at, 4, "labl") == 0)
        cue->second.label = up_to_zero(list.substr(at + 12, size - 4));
      if (list.compare(at, 4, "ltxt") == 0)
        cue->second.duration = static_cast<double>(word(at + 12)) / rate;
    }
  }
}

void write_wav_cues(const SoundFile& file, const SF_INFO& header, std::span<const Cue> cues) {
  const auto word = [](std::uint64_t value) { return bytes_of(value, 4, false); };
  const auto table = std::make_unique<CueTable>();
  std::string notes;
  for (const Cue& cue : cues) {
    const std::uint32_t frame = frame_of(cue.time, header);
    SF_CUE_POINT& point = table->cue_points[table->cue_count++];
    point = {static_cast<std::int32_t>(table->cue_count), frame, 0, 0, 0, frame, {}};
    std::memcpy(&point.fcc_chunk, "data", 4);
    if (cue.duration > 0) {
      notes += "ltxt" + word(20) + word(table->cue_count) +
               word(frame_of(cue.time + cue.duration, header) - frame) + "rgn " + word(0) + word(0);
    }
    if (cue.label.empty()) continue;
    const std::string label = cue.label + std::string(4 - cue.label.size() % 4, '\0');
    notes += "labl" + word(4 + label.size()) + word(table->cue_count) + label;
  }
  file.command(SFC_SET_CUE, *table);
  if (!notes.empty()) file.add_chunk("LIST", "adtl" + notes);
}

void write_wav_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  if (!metadata.cues.empty()) write_wav_cues(file, header, std::exchange(metadata.cues, {}));
  if (metadata.loops.empty() && !metadata.root_note) return;
  const auto cents = std::lround(100 * metadata.root_note.value_or(kMiddleC));
  SF_INSTRUMENT instrument{};
  instrument.basenote = static_cast<char>(cents / 100);
  instrument.detune = static_cast<char>(cents % 100);
  for (auto& slot : std::span(instrument.loops)
                        .first(std::min(metadata.loops.size(), std::size(instrument.loops)))) {
    const Loop& loop = metadata.loops[instrument.loop_count++];
    slot = {kLoopModes.at(static_cast<std::size_t>(loop.direction)), frame_of(loop.start, header),
            frame_of(loop.end, header), loop.count};
  }
  file.command(SFC_SET_INSTRUMENT, instrument);
  metadata.loops.erase(metadata.loops.begin(), metadata.loops.begin() + instrument.loop_count);
  metadata.root_note.reset();
}

void write_broadcast_info(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  SF_BROADCAST_INFO info{};
  constexpr std::int16_t kUnused = 0x7FFF;  // 0 would claim 0.0 LUFS
  info.loudness_value = info.loudness_range = info.max_true_peak_level = kUnused;
  info.max_momentary_loudness = info.max_shortterm_loudness = kUnused;
  bool is_wanted = metadata.origin.has_value();
  for_each_field(info, [&](const char* name, std::span<char> field) {
    const auto tag = metadata.tags.extract(name);
    if (tag) tag.mapped().copy(field.data(), field.size());
    is_wanted = is_wanted || tag;
  });
  const std::uint64_t frames =
      std::llround(std::exchange(metadata.origin, {}).value_or(0) * header.samplerate);
  info.time_reference_low = static_cast<std::uint32_t>(frames);
  info.time_reference_high = frames >> 32;
  if (is_wanted) file.command(SFC_SET_BROADCAST_INFO, info);
}

void read_instrument(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  SF_INSTRUMENT instrument{};
  if (!file.command(SFC_GET_INSTRUMENT, instrument)) return;
  metadata.root_note = instrument.basenote + 0.01 * instrument.detune;
  const auto seconds = [&](sf_count_t frame) {
    return static_cast<double>(std::min(frame, header.frames)) / header.samplerate;
  };
  const auto count = std::min<std::size_t>(instrument.loop_count, std::size(instrument.loops));
  for (const auto& loop : std::span(instrument.loops).first(count)) {
    const auto* mode = std::ranges::find(kLoopModes, loop.mode);
    if (mode == kLoopModes.end() || seconds(loop.end) <= seconds(loop.start)) continue;
    metadata.loops.push_back({seconds(loop.start), seconds(loop.end),
                              static_cast<Loop::Direction>(mode - kLoopModes.begin()), loop.count});
  }
}

void read_cues(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  if (std::uint32_t count = 0; !file.command(SFC_GET_CUE_COUNT, count) || count == 0) return;
  const double rate = header.samplerate;
  const auto table = std::make_unique<CueTable>();
  file.command(SFC_GET_CUE, *table);
  std::multimap<std::uint64_t, Cue> cues;  // some programs give every cue the same number
  for (const SF_CUE_POINT& point :
       std::span(table->cue_points).first(std::min<std::size_t>(table->cue_count, kMostCues))) {
    cues.emplace(static_cast<std::uint32_t>(point.indx),
                 Cue{point.sample_offset / rate, 0, up_to_zero({point.name, sizeof point.name})});
  }
  read_cue_notes(file, rate, cues);
  const double seconds = static_cast<double>(header.frames) / rate;
  for (auto& [number, cue] : cues) {
    if (cue.time > seconds) continue;
    cue.duration = std::min(cue.duration, seconds - cue.time);
    metadata.cues.push_back(std::move(cue));
  }
}

void read_broadcast_info(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  SF_BROADCAST_INFO info{};
  if (!file.command(SFC_GET_BROADCAST_INFO, info)) return;
  const double seconds =
      (0x1p32 * info.time_reference_high + info.time_reference_low) / header.samplerate;
  // A negative time, which some editors write, wraps to the top of the range.
  if (info.time_reference_high <= UINT16_MAX) metadata.origin = seconds;
  for_each_field(info, [&](const char* name, std::span<char> field) {
    if (field[0] != 0) metadata.tags[name] = up_to_zero({field.data(), field.size()});
  });
}

}  // namespace

std::uint32_t frame_of(double seconds, const SF_INFO& header) {
  return std::min<double>(std::round(seconds * header.samplerate), UINT32_MAX);
}

void read_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  if ((header.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_AIFF)
    return read_aiff_marks(file, header, metadata);
  read_instrument(file, header, metadata);
  read_cues(file, header, metadata);
  read_broadcast_info(file, header, metadata);
  read_acid(file, metadata);
}

void write_marks(const SoundFile& file, const SF_INFO& header, Metadata& metadata) {
  const int container = header.format & SF_FORMAT_TYPEMASK;
  if (is_wav(header) || container == SF_FORMAT_RF64) write_broadcast_info(file, header, metadata);
  if (is_wav(header))
    write_acid(file, static_cast<double>(header.frames) / header.samplerate, metadata);
  // What no header can hold is set aside, and so remains for the caller to name.
  Metadata aside;
  if (const double root = metadata.root_note.value_or(0); root < 0 || root > kHighestNote)
    std::swap(aside.root_note, metadata.root_note);
  std::size_t bytes = 0;
  const auto too_many = std::ranges::find_if(metadata.cues, [&](const Cue& cue) {
    bytes += kCueBytes + cue.label.size();
    return bytes > kMostCueBytes;
  });
  aside.cues.assign(too_many, metadata.cues.end());
  metadata.cues.erase(too_many, metadata.cues.end());
  if (is_wav(header)) write_wav_marks(file, header, metadata);
  if (container == SF_FORMAT_AIFF) write_aiff_marks(file, header, metadata);
  metadata.cues.insert(metadata.cues.end(), aside.cues.begin(), aside.cues.end());
  if (aside.root_note) metadata.root_note = aside.root_note;
}

}  // namespace partita::formats
