#include <fmt/core.h>

#include <limits>
#include <numeric>

#include "formats/io/buffered_output.hpp"
#include "formats/sdif/layout.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/tracks/tracks.hpp"

namespace partita::formats {
namespace {

using namespace sdif;

constexpr std::uint32_t kPartialStream = 1;

template <class T>
std::string bytes_of(T number) {
  const auto bytes = big_endian(std::bit_cast<std::array<char, sizeof(T)>>(number));
  return {bytes.begin(), bytes.end()};
}

/// Writes frames of one matrix, which has the frame's signature.
class Writer {
 public:
  Writer(OutputFile& file, const Model& model) : out_(file) {
    out_ << "SDIF" << bytes_of(8U) << bytes_of(3U) << bytes_of(1U);
    text("1NVT", 0xFFFFFFFD,
         fmt::format("Creator\tpartita\n{}\t{}\n{}\t{}\n", kRateName, model.rate, kDurationName,
                     model.seconds()));
  }

  void text(std::string_view signature, std::uint32_t stream, std::string content) {
    content += '\0';
    frame(signature, std::numeric_limits<double>::lowest(), stream, kText, 1, content);
  }

  void numbers(std::string_view signature, double time, std::uint32_t columns,
               std::span<const double> cells) {
    std::string data;
    for (const double cell : cells) data += bytes_of(cell);
    frame(signature, time, kPartialStream, kFloat64, columns, data);
  }

  void commit() { out_.commit(); }

 private:
  void frame(std::string_view signature, double time, std::uint32_t stream, std::uint32_t type,
             std::uint32_t columns, std::string_view data) {
    constexpr std::uint32_t kHeaderBytes = 32;  // after the frame's size, with the matrix's header
    const auto rows = static_cast<std::uint32_t>(data.size() / (type & 0xFFU) / columns);
    out_ << signature << bytes_of<std::uint32_t>(kHeaderBytes + padded(data.size()))
         << bytes_of(time) << bytes_of(stream) << bytes_of(1U);
    out_ << signature << bytes_of(type) << bytes_of(rows) << bytes_of(columns) << data
         << std::string(padded(data.size()) - data.size(), '\0');
  }

  BufferedOutput out_;
};

void append(std::vector<double>& cells, std::size_t index, const TrackPoint& point) {
  for (const double cell : {static_cast<double>(index), point.hz, point.amplitude, point.phase})
    cells.push_back(cell);
}

}  // namespace

void write_sdif_rbep(OutputFile& file, const Model& model) {
  const Partials& partials = model.partials;
  const Knots& knots = partials.knots;
  std::vector<std::pair<std::size_t, std::size_t>> order;  // knot and partial
  std::vector<double> cells;
  for (std::size_t p = 0; p < partials.size(); ++p) {
    for (std::size_t k = partials.offsets[p]; k < partials.offsets[p + 1]; ++k)
      order.emplace_back(k, p);
    if (partials.label.empty() || partials.label[p] == kNone) continue;
    cells.push_back(static_cast<double>(p));
    cells.push_back(partials.label[p]);
  }
  std::ranges::stable_sort(order, {}, [&](const auto& entry) { return knots.time[entry.first]; });

  Writer writer(file, model);
  writer.text(
      "1TYP", 0xFFFFFFFE,
      "1MTD RBEP {Index, Frequency, Amplitude, Phase, Bandwidth, TimeOffset}\n"
      "1MTD RBEL {Index, Label}\n1FTD RBEP {RBEP Breakpoints;}\n1FTD RBEL {RBEL Labels;}\n");
  if (!cells.empty()) writer.numbers("RBEL", knots.time[order.front().first], 2, cells);
  // A frame runs until a partial would appear in it twice. Programs that ignore the offsets in time
  // are then out by a few milliseconds at the most.
  constexpr double kLongestFrame = 0.005;
  std::vector<std::size_t> last_frame(partials.size(), 0);
  std::size_t frame = 0;
  for (auto entry = order.begin(); entry != order.end();) {
    const double time = knots.time[entry->first];
    cells.clear();
    for (++frame; entry != order.end() && last_frame[entry->second] != frame &&
                  knots.time[entry->first] < time + kLongestFrame;
         ++entry) {
      const TrackPoint point = point_of(knots, entry->first);
      append(cells, entry->second, point);
      cells.push_back(point.bandwidth);
      cells.push_back(point.time - time);
      last_frame[entry->second] = frame;
    }
    writer.numbers("RBEP", time, 6, cells);
  }
  writer.commit();
}

void write_sdif_1trc(OutputFile& file, const Model& model, std::span<const double> frame_times) {
  Writer writer(file, model);
  std::vector<double> cells;
  for_each_frame(model.partials, frame_times, [&](double time, std::span<const FrameRow> rows) {
    cells.clear();
    for (const FrameRow& row : rows) append(cells, row.index + 1, row.point);  // 1TRC counts from 1
    writer.numbers("1TRC", time, 4, cells);
  });
  writer.commit();
}

}  // namespace partita::formats
