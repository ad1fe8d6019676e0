#include "formats/text/spear.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "formats/io/buffered_output.hpp"
#include "formats/io/text.hpp"
#include "formats/tracks/tracks.hpp"

namespace partita::formats {
namespace {

constexpr std::string_view kFrameLayout = "par-text-frame-format";
constexpr std::string_view kPartialLayout = "par-text-partials-format";

/// Blanks, semicolons and quotes part the words, so a spreadsheet's export reads too.
std::vector<std::string_view> words_of(std::string_view line) {
  constexpr std::string_view kBetween = " \t;\"\xC2\xA0";
  std::vector<std::string_view> words;
  line = line.substr(0, line.find('#'));
  for (auto first = line.find_first_not_of(kBetween); first != std::string_view::npos;) {
    const auto last = line.find_first_of(kBetween, first);
    words.push_back(line.substr(first, last - first));
    first = line.find_first_not_of(kBetween, last);
  }
  return words;
}

/// SPEAR follows the system's locale, so a comma is a decimal mark.
double number_of(std::string_view word) {
  if (const auto number = parse_number(word)) return *number;
  std::string pointed(word);
  std::ranges::replace(pointed, ',', '.');
  if (const auto number = parse_number(pointed)) return *number;
  throw Error(excerpt(word) + " is not a number");
}

std::size_t count_of(double number, std::string_view what) {
  if (number >= 0 && number < 1e12 && number == std::floor(number))
    return static_cast<std::size_t>(number);
  throw Error(fmt::format("{} must be a whole number, not {}", what, number));
}

/// A record is one frame or one partial. It may be wrapped over lines, but must end with one.
class Reader {
 public:
  void take(std::string_view line) {
    const auto words = words_of(line);
    if (words.empty()) return;
    if (!in_data_) return take_header(words);
    for (const std::string_view word : words) record_.push_back(number_of(word));
    if (record_.size() < 2) return;
    const std::size_t points = count_of(record_[1], "the count of points");
    const std::size_t head = by_frame_ ? 2 : 4;
    if (record_.size() < head + 3 * points) return;
    if (record_.size() > head + 3 * points) {
      throw Error(fmt::format("the numbers here do not fit the stated count of {} points", points));
    }
    for (std::size_t at = head; at < record_.size(); at += 3) {
      if (by_frame_) count_of(record_[at], "a partial's index");
      tracks_.add(by_frame_ ? record_[at] : static_cast<double>(records_),
                  {record_[by_frame_ ? 0 : at], record_[at + 1], record_[at + 2]});
    }
    if (by_frame_) tracks_.end_frame();
    record_.clear();
    ++records_;
  }

  Model finish(const InputFile& file) {
    const std::string_view unit = by_frame_ ? "frame" : "partials";
    if (!in_data_) throw Error(fmt::format("the line '{}-data' is missing", unit));
    if (!record_.empty()) throw Error("the file ends in the middle of its last frame or partial");
    if (records_ < declared_) {
      throw Error(fmt::format(
          "{}-count is {}, but only {} follow; if the file is not cut off, correct the count", unit,
          declared_, records_));
    }
    Model model;
    TrackRepairs repairs;
    tracks_.move_into(model, repairs);
    repairs.remark_on(file, model.partials.size());
    fit_sound(model, {}, {});
    return model;
  }

 private:
  void take_header(std::span<const std::string_view> words) {
    const std::string key = lower_case(words[0]);
    if (key == kFrameLayout) by_frame_ = true;
    if (key == "frame-data" || key == "partials-data") in_data_ = true;
    if (key == (by_frame_ ? "frame-count" : "partials-count") && words.size() > 1) {
      declared_ = count_of(number_of(words[1]), key);
    }
    if (key != "point-type") return;
    std::string columns;
    for (const std::string_view word : words.subspan(1)) columns += ' ' + lower_case(word);
    const std::string due = fmt::format(" {} frequency amplitude", by_frame_ ? "index" : "time");
    if (columns != due) throw Error("the point-type must be" + due);
  }

  bool by_frame_ = false, in_data_ = false;
  std::size_t declared_ = 0, records_ = 0;
  std::vector<double> record_;
  TrackCollector tracks_;
};

std::string seconds(double time) { return fmt::format("{:.9f}", time); }

std::string frequency_and_amplitude(const TrackPoint& point) {
  return fmt::format(" {:.6f} {:.10f}", point.hz, point.amplitude);
}

}  // namespace

bool is_spear(std::string_view head) {
  const std::string text = lower_case(decode_text(std::string(head)));
  const std::size_t at = std::min(text.find(kFrameLayout), text.find(kPartialLayout));
  return at != std::string::npos && text.find('\0') > at;
}

Model read_spear(const InputFile& file) {
  Reader reader;
  for_each_line(file, [&reader](std::string_view line, std::size_t) { reader.take(line); });
  return reader.finish(file);
}

void write_spear_partials(OutputFile& file, const Model& model) {
  const Partials& partials = model.partials;
  BufferedOutput out(file);
  out << fmt::format("{}\npoint-type time frequency amplitude\npartials-count {}\npartials-data\n",
                     kPartialLayout, partials.size());
  for (std::size_t p = 0; p < partials.size(); ++p) {
    const std::size_t first = partials.offsets[p];
    const std::size_t last = partials.offsets[p + 1];
    out << fmt::format("{} {} {} {}\n", p, last - first, seconds(partials.knots.time[first]),
                       seconds(partials.knots.time[last - 1]));
    for (std::size_t k = first; k < last; ++k) {
      const TrackPoint point = point_of(partials.knots, k);
      out << seconds(point.time) << frequency_and_amplitude(point) << (k + 1 < last ? " " : "\n");
    }
  }
  out.commit();
}

void write_spear_frames(OutputFile& file, const Model& model, std::span<const double> frame_times) {
  BufferedOutput out(file);
  out << fmt::format(
      "{}\npoint-type index frequency amplitude\npartials-count {}\nframe-count {}\nframe-data\n",
      kFrameLayout, model.partials.size(), frame_times.size());
  for_each_frame(model.partials, frame_times, [&out](double time, std::span<const FrameRow> rows) {
    out << seconds(time) << " " << std::to_string(rows.size());
    for (const FrameRow& row : rows)
      out << " " << std::to_string(row.index) << frequency_and_amplitude(row.point);
    out << "\n";
  });
  out.commit();
}

}  // namespace partita::formats
