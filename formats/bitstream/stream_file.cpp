#include "formats/bitstream/stream_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include <partita/limits.hpp>

#include "formats/bitstream/bytes.hpp"
#include "formats/bitstream/packets.hpp"
#include "formats/io/kept_metadata.hpp"
#include "formats/json/metadata.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/dsp/parallel.hpp"
#include "libmodel/model/rows.hpp"

namespace partita::formats {
namespace {

using coding::Int;

constexpr Int kPacketsAtOnce = 8;
constexpr double kPacketsAround = 2;  // whose atoms and transients may reach into a span of time

/// JSON, or nothing. At a set rate it takes its bits from the sound.
std::string metadata_block(const OutputFile& file, const ModelHeader& head,
                           const coding::EncodeOptions& options) {
  constexpr double kLargestShare = 0.01;  // of the stream: too little a loss of rate to be heard
  constexpr double kMarksShare = 0.05;    // for cues and loops, which say how the sound is played
  const double bytes = options.bitrate ? *options.bitrate * head.seconds() / 8 : HUGE_VAL;
  const Metadata wanted = kept_metadata(file, head.metadata);
  Metadata kept = wanted;
  const auto takes_more = [&](double share) {
    return static_cast<double>(metadata_json(kept).size()) > share * bytes;
  };
  if (takes_more(kLargestShare)) kept.tags.clear();
  if (takes_more(kMarksShare)) kept = {.channel_mask = kept.channel_mask};
  if (kept != wanted) {
    file.remark(
        Remark::kNotice,
        "this rate has no room for the tags, or for the cues and loops; --quality keeps them");
  }
  return kept == Metadata{} ? "" : metadata_json(kept);
}

/// The packets [first, end) that lie within `around` of a span of time.
std::pair<Int, Int> packets_of(const coding::Header& header, const edit::Range& time,
                               double around) {
  const auto last = static_cast<double>(header.packets() - 1);
  return {std::clamp(std::floor(time.low) - around, 0.0, last),
          std::clamp(std::floor(time.high) + around, 0.0, last) + 1};
}

Model valid_model(const coding::Quantised& packet) {
  Model model = coding::restore(packet);
  naming("the stream is damaged", [&] { validate(model); });
  return model;
}

/// "3 (3 to 4 s), 7 to 9 (7 to 10 s)".
std::string describe_lost(std::span<const Int> lost, const coding::Header& header) {
  std::vector<std::string> runs;
  for (std::size_t first = 0, last = 0; first < lost.size(); first = ++last) {
    while (last + 1 < lost.size() && lost[last + 1] == lost[last] + 1) ++last;
    runs.push_back(fmt::format("{}{} ({} to {:g} s)", lost[first],
                               first == last ? "" : fmt::format(" to {}", lost[last]), lost[first],
                               1.0 * header.start_of(lost[last] + 1) / header.rate));
  }
  return fmt::format("{}", fmt::join(runs, ", "));
}

ModelHeader read_version_2(const InputFile& file, const PacketIndex& index, const RowSink& sink,
                           const StreamReading& reading) {
  const coding::Header& header = index.header();
  coding::PacketJoiner joiner(header, sink);
  std::vector<Int> lost;
  std::optional<Int> due_link;
  const auto [first, end] = packets_of(header, reading.time, kPacketsAround);
  for (Int from = first; from < end; from += kPacketsAtOnce) {
    std::vector<std::optional<Model>> models(std::min(kPacketsAtOnce, end - from));
    std::vector<std::string> errors(models.size());
    std::vector<std::pair<Int, Int>> links(models.size());  // its own, and the next packet's
    dsp::parallel_for(models.size(), [&](std::size_t n) {
      try {
        const auto content = index.content(from + n);
        if (!content) return;
        const coding::Quantised packet = coding::unpack(*content, header, from + n);
        links[n] = {packet.link, link_after(*content, packet.link)};
        models[n] = valid_model(packet);
      } catch (const Error& error) {
        errors[n] = error.what();
      }
    });
    for (std::size_t n = 0; n < models.size(); ++n) {
      if (models[n] && due_link.value_or(links[n].first) != links[n].first) {
        const std::string fault =
            fmt::format("packets {} and {} are from different streams", from + n - 1, from + n);
        if (!reading.recovers) throw Error(fault + "; 'partita decode --recover' keeps both");
        file.remark(Remark::kWarning, fault);
      }
      due_link = models[n] ? std::optional(links[n].second) : std::nullopt;
      if (models[n]) joiner.add(from + n, *std::move(models[n]));
      if (!models[n] && !reading.recovers) throw Error(errors[n]);
      if (!models[n]) lost.push_back(from + n);
    }
    if (reading.progress) reading.progress(1.0 * (from + models.size() - first) / (end - first));
  }
  joiner.finish();
  if (!lost.empty()) {
    file.remark(Remark::kWarning,
                fmt::format("lost {} of {} packets, and left silence there: packet {}", lost.size(),
                            header.packets(), describe_lost(lost, header)));
  } else if (index.is_damaged()) {
    file.remark(Remark::kWarning, fmt::format("the stream is damaged, or runs on past its end at "
                                              "{:g} s; up to there, no sound was lost",
                                              1.0 * header.length / header.rate));
  }
  return joiner.head();
}

}  // namespace

bool is_stream(std::string_view head) { return head.starts_with(kStreamMagic); }

std::uint64_t write_packets(OutputFile& file, const ModelHeader& head,
                            const coding::EncodeOptions& options,
                            const std::function<void(const coding::PacketSink&)>& encode) {
  const coding::Header header{.rate = head.rate,
                              .channels = static_cast<Int>(head.channels),
                              .length = static_cast<Int>(head.length),
                              .source_format = static_cast<Int>(head.source_format)};
  limits::check_sound(head.rate, head.channels, head.length);
  const std::string metadata = metadata_block(file, head, options);
  std::uint64_t size = 0;
  const auto write = [&](const std::string& bytes) {
    file.write(bytes);
    size += bytes.size();
  };
  write(stream_start(header, metadata));
  const std::string end = stream_end(header, !metadata.empty());
  // No packet has more bytes than all of the stream, or than a quarter of a minute of it.
  std::string size_field;
  append_number(
      size_field,
      std::clamp(options.bitrate.value_or(0) / 8 * std::min(head.seconds(), 16.0), 1.0, 1e12));
  std::size_t other_bytes = size + end.size();
  for (Int n = 0; n < header.packets(); ++n)
    other_bytes += framed_packet(n, "").size() - 1 + size_field.size();
  Int number = 0;
  Int link = 1;
  const auto write_packet = [&](std::string_view coded) {
    std::string content(coded);
    coding::set_slack(content, link);
    link = link_after(content, link);
    write(framed_packet(number++, content));
  };
  std::string warning;
  encode({write_packet, other_bytes, [&](std::string_view message) { warning = message; }});
  write(end);
  if (options.bitrate && 8.0 * size > *options.bitrate * head.seconds()) {
    warning =
        fmt::format("the sound is too short for this rate: its headers alone take {} bytes", size);
  }
  if (!warning.empty()) file.remark(Remark::kWarning, warning);
  file.commit();
  return size;
}

ModelHeader read_packets(const InputFile& file, const RowSink& sink, const StreamReading& reading) {
  const PacketIndex index(file, reading.recovers);
  const std::optional<std::string> json = index.metadata();
  if (!json) file.remark(Remark::kWarning, "lost its tags, cues and loops");
  const Metadata metadata = json.value_or("").empty() ? Metadata{} : parse_metadata(*json);
  ModelHeader head;
  if (index.header().version == 1) {
    const Model whole =
        valid_model(coding::unpack(index.content(0).value_or(""), index.header(), 0));
    sink(whole);
    head = header_of(whole);
  } else {
    head = read_version_2(file, index, sink, reading);
  }
  head.metadata = metadata;
  return head;
}

Model read_stream(const InputFile& file) {
  return collect([&](const RowSink& sink) { return read_packets(file, sink); });
}

coding::Spending stream_spending(const InputFile& file, const edit::Range& time,
                                 const std::function<void(const coding::BitRegion&)>& each_region) {
  const PacketIndex index(file, false);
  coding::Spending all;
  const auto [first, end] = packets_of(index.header(), time, 1);
  for (Int number = first; number < end; ++number) {
    std::vector<coding::BitRegion> regions;
    coding::Spending spent{.regions = each_region ? &regions : nullptr};
    (void)coding::unpack(index.content(number).value_or(""), index.header(), number, &spent);
    std::ranges::transform(all.fields, spent.fields, all.fields.begin(), std::plus{});
    std::ranges::for_each(regions, each_region);
  }
  return all;
}

std::vector<coding::BitCount> count_stream_bits(const InputFile& file) {
  std::vector<coding::BitCount> spent = stream_spending(file).by_name();
  spent.insert(spent.begin(), {"header", "container", 8.0 * file.size()});
  for (std::size_t n = 1; n < spent.size(); ++n) spent.front().bits -= spent[n].bits;
  return spent;
}

}  // namespace partita::formats
