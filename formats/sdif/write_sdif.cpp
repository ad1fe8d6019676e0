#include <fmt/format.h>

#include <limits>
#include <numeric>

#include "formats/io/buffered_output.hpp"
#include "formats/sdif/layout.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/tracks/tracks.hpp"

namespace partita::formats {
namespace {

using namespace sdif;

// As Loris has them. Some readers take a stream's type from its first frame.
constexpr std::uint32_t kPartialStream = 1;
constexpr std::uint32_t kLabelStream = 2;

constexpr std::uint32_t kTableStream = 0xFFFFFFFD;
constexpr std::uint32_t kTypeStream = 0xFFFFFFFE;
constexpr const char* kLorisTypes =
    "1MTD RBEP {Index, Frequency, Amplitude, Phase, Bandwidth, TimeOffset}\n"
    "1MTD RBEL {Index, Label}\n1FTD RBEP {RBEP Breakpoints;}\n1FTD RBEL {RBEL Labels;}\n";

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
    text("1NVT", kTableStream,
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
    frame(signature, time, signature == "RBEL" ? kLabelStream : kPartialStream, kFloat64, columns,
          data);
  }

  /// Ahead of the partials, the first of which has the index `first_index`.
  void labels(const Partials& partials, std::size_t first_index) {
    std::vector<double> cells;
    for (std::size_t p = 0; p < partials.label.size(); ++p) {
      if (partials.label[p] == kNone) continue;
      cells.push_back(static_cast<double>(p + first_index));
      cells.push_back(partials.label[p]);
    }
    if (cells.empty()) return;
    numbers("RBEL", std::min(std::floor(std::ranges::min(partials.knots.time)), 0.0), 2, cells);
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
  }
  std::ranges::stable_sort(order, {}, [&](const auto& entry) { return knots.time[entry.first]; });

  Writer writer(file, model);
  writer.text("1TYP", kTypeStream, kLorisTypes);
  writer.labels(partials, 0);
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
  if (!model.partials.label.empty()) writer.text("1TYP", kTypeStream, kLorisTypes);
  writer.labels(model.partials, 1);
  std::vector<double> cells;
  for_each_frame(model.partials, frame_times, [&](double time, std::span<const FrameRow> rows) {
    cells.clear();
    for (const FrameRow& row : rows) append(cells, row.index + 1, row.point);  // 1TRC counts from 1
    writer.numbers("1TRC", time, 4, cells);
  });
  writer.commit();
}

}  // namespace partita::formats
