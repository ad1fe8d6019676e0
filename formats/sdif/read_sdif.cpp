#include <fmt/format.h>

#include <cmath>
#include <map>
#include <set>

#include "formats/io/text.hpp"
#include "formats/sdif/layout.hpp"
#include "formats/sdif/sdif.hpp"
#include "formats/tracks/tracks.hpp"
#include "libmodel/model/limits.hpp"

namespace partita::formats {
namespace {

using namespace sdif;

class Cursor {
 public:
  explicit Cursor(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  std::string_view take(std::uint64_t count) {
    if (count > rest_.size()) throw Error("the SDIF file is cut off or damaged");
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }
  template <class T>
  T number() {
    std::array<char, sizeof(T)> bytes{};
    take(sizeof(T)).copy(bytes.data(), bytes.size());
    return std::bit_cast<T>(big_endian(bytes));
  }

 private:
  std::string_view rest_;
};

struct Matrix {
  explicit Matrix(Cursor& cursor)
      : signature(cursor.take(4)),
        type(cursor.number<std::uint32_t>()),
        rows(cursor.number<std::uint32_t>()),
        columns(cursor.number<std::uint32_t>()) {
    // Capped, so that the product cannot wrap round to a small size.
    const std::uint64_t cells = std::min(std::uint64_t{rows} * columns, std::uint64_t{1} << 48U);
    data = cursor.take(cells * cell_bytes());
    cursor.take(padded(data.size()) - data.size());
  }

  /// The first version of the format numbered its types differently.
  [[nodiscard]] std::size_t cell_bytes() const {
    if (type == 1 || type == 32) return 4;
    return type == 2 || type == 64 ? 8 : type & 0xFFU;
  }

  void require_numbers(std::uint32_t least_columns) const {
    const bool floating = type < 0x100 && (cell_bytes() == 4 || cell_bytes() == 8);
    if (rows == 0 || (floating && columns >= least_columns)) return;
    throw Error(fmt::format("a {} matrix needs {} or more columns of floating-point numbers",
                            signature, least_columns));
  }

  [[nodiscard]] double at(std::size_t row, std::size_t column, double otherwise = 0) const {
    if (column >= columns) return otherwise;
    Cursor cell(data.substr((row * columns + column) * cell_bytes()));
    return cell_bytes() == 4 ? cell.number<float>() : cell.number<double>();
  }

  std::string_view signature;
  std::uint32_t type, rows, columns;
  std::string_view data;
};

class Reader {
 public:
  void read_frame(Cursor& cursor) {
    const std::string_view signature = cursor.take(4);
    const auto size = cursor.number<std::uint32_t>();
    const bool framed = signature == "1TRC" || signature == "1HRM";
    const bool wanted = framed || signature == "RBEP" || signature == "RBEL";
    if (signature == "RBEM") return read_markers(cursor);
    if (!wanted) return skip_frame(signature, cursor.take(size));
    // Loris writes wrong sizes for these frames, so walk their matrices instead.
    const auto time = cursor.number<double>();
    const auto stream = cursor.number<std::uint32_t>();
    TrackCollector& tracks = streams_[{framed ? signature : "RBEP", stream}];
    TrackCollector::Labels& labels = labels_[stream];
    for (auto left = cursor.number<std::uint32_t>(); left > 0; --left)
      read_matrix(Matrix(cursor), time, tracks, labels);
    if (framed) tracks.end_frame();
  }

  Model finish(const InputFile& file) {
    if (streams_.empty() && !seconds_) {
      throw Error("the SDIF file has no 1TRC, 1HRM or RBEP frames of partials" +
                  (skipped_.empty() ? "" : "; it has " + skipped_names()));
    }
    // A file with both holds the harmonics twice.
    const bool has_tracks = std::ranges::any_of(
        streams_, [](const auto& entry) { return entry.first.first == "1TRC"; });
    Model model;
    // Loris puts the labels on a stream of their own.
    TrackCollector::Labels shared;
    for (const auto& [stream, labels] : labels_) shared.insert(labels.begin(), labels.end());
    const auto origin = seconds_ ? TrackCollector::Origin::kOwn : TrackCollector::Origin::kForeign;
    TrackRepairs repairs;
    for (auto& [key, tracks] : streams_) {
      const TrackCollector::Labels& own = labels_[key.second];
      if (key.first != "1HRM" || !has_tracks)
        tracks.move_into(model, repairs, origin, own.empty() ? shared : own);
    }
    repairs.remark_on(file, model.partials.size());
    fit_sound(model, rate_, seconds_);
    model.metadata.cues = std::move(cues_);
    if (!skipped_.empty()) file.remark(Remark::kNotice, "not kept: the frames " + skipped_names());
    return model;
  }

 private:
  [[nodiscard]] std::string skipped_names() const {
    std::string names;
    for (const std::string_view kind : skipped_)
      names += (names.empty() ? "" : ", ") + excerpt(printable(kind));
    return names;
  }

  /// Loris's markers are a matrix of their times, and one of their names, each ended by a zero.
  void read_markers(Cursor& cursor) {
    cursor.take(sizeof(double) + sizeof(std::uint32_t));  // the frame's time and stream
    std::size_t unnamed = cues_.size();
    for (auto left = cursor.number<std::uint32_t>(); left > 0; --left) {
      const Matrix matrix(cursor);
      if (matrix.type != kText) {
        matrix.require_numbers(1);
        for (std::size_t n = 0;
             n < matrix.data.size() / std::max<std::size_t>(matrix.cell_bytes(), 1); ++n) {
          const double time = matrix.at(n / matrix.columns, n % matrix.columns);
          if (!(std::abs(time) <= limits::kMaxSeconds))
            throw Error("a marker's time is out of range");
          cues_.push_back({std::max(time, 0.0)});
        }
        continue;
      }
      for (std::string_view names = matrix.data; !names.empty() && unnamed < cues_.size();) {
        const std::string& label = cues_[unnamed++].label = names.substr(0, names.find('\0'));
        names.remove_prefix(std::min(label.size() + 1, names.size()));
      }
    }
  }

  static void read_matrix(const Matrix& matrix, double time, TrackCollector& tracks,
                          TrackCollector::Labels& labels) {
    // Loris's older 1TRC has RBEP's columns, and a seventh that marks the points which it added
    // to fill each frame.
    constexpr std::size_t kAddedColumn = 6;
    const bool older = matrix.signature == "1TRC" && matrix.columns == kAddedColumn + 1;
    const bool enhanced = matrix.signature == "RBEP" || older;
    const bool is_labels = matrix.signature == "RBEL";
    if (!enhanced && !is_labels && matrix.signature != "1TRC" && matrix.signature != "1HRM") return;
    matrix.require_numbers(2);
    for (std::size_t row = 0; row < matrix.rows; ++row) {
      const double index = matrix.at(row, 0);
      if (is_labels) {
        // Loris's label for none is 0.
        const double label = matrix.at(row, 1);
        if (std::isfinite(index) && label != 0 && std::abs(label) <= INT32_MAX)
          labels[index] = static_cast<std::int32_t>(label);
      } else if (older && matrix.at(row, kAddedColumn) != 0) {
        tracks.hold(index);
      } else {
        tracks.add(index,
                   {time + (enhanced ? matrix.at(row, 5) : 0), matrix.at(row, 1),
                    matrix.at(row, 2, 1), matrix.at(row, 3), enhanced ? matrix.at(row, 4) : 0});
      }
    }
  }

  void skip_frame(std::string_view signature, std::string_view content) {
    constexpr std::size_t kMostNamed = 5;  // types of frame, so that the message stays one line
    if (signature != "1NVT") {
      const bool is_declaration = signature == "1TYP" || signature == "1IDS";
      if (!is_declaration && skipped_.size() < kMostNamed) skipped_.insert(signature);
      return;
    }
    const auto entry = [content](std::string_view name) -> std::optional<double> {
      const std::size_t at = content.find(std::string(name) + '\t');
      if (at == std::string_view::npos) return std::nullopt;
      const std::string_view rest = content.substr(at + name.size() + 1);
      return parse_number(trimmed(rest.substr(0, rest.find_first_of("\n;"))));
    };
    const double rate = entry(kRateName).value_or(entry(kOtherRateName).value_or(0));
    if (rate >= limits::kMinRate && rate <= limits::kMaxRate) rate_ = rate;
    if (const auto seconds = entry(kDurationName)) seconds_ = seconds;
  }

  std::map<std::pair<std::string_view, std::uint32_t>, TrackCollector> streams_;
  std::map<std::uint32_t, TrackCollector::Labels> labels_;  ///< by stream
  std::set<std::string_view> skipped_;
  std::vector<Cue> cues_;
  std::optional<double> rate_, seconds_;
};

}  // namespace

bool is_sdif(std::string_view head) { return head.starts_with("SDIF"); }

Model read_sdif(const InputFile& file) {
  const std::string bytes = file.bytes();
  Cursor cursor(bytes);
  cursor.take(4);
  const auto header_bytes = cursor.number<std::uint32_t>();
  cursor.take(header_bytes == UINT32_MAX ? 8 : header_bytes);  // some writers leave it unset
  Reader reader;
  while (!cursor.done()) reader.read_frame(cursor);
  return reader.finish(file);
}

}  // namespace partita::formats
