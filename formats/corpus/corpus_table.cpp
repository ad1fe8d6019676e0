#include <nlohmann/json.hpp>
#include <utility>

#include <partita/corpus.hpp>

#include "formats/corpus/part_spool.hpp"
#include "formats/io/buffered_output.hpp"
#include "formats/table/text_cell.hpp"

namespace partita {
namespace {

using formats::BufferedOutput;
using formats::PartSpool;

void append_rows(BufferedOutput& out, const PartSpool& parts, std::size_t file,
                 const std::string& name, bool with_header) {
  const std::string ending = ',' + formats::file_cell(name) + '\n';
  bool in_header = true, in_quotes = false;
  parts.read(file, [&](std::string_view bytes) {
    std::string rows;
    for (const char letter : bytes) {
      in_quotes = in_quotes != (letter == '"');
      if (letter != '\n' || in_quotes) {
        if (with_header || !in_header) rows += letter;
      } else if (!std::exchange(in_header, false)) {
        rows += ending;
      } else if (with_header) {
        rows += ",file\n";
      }
    }
    out << rows;
  });
}

void append_object(BufferedOutput& out, const PartSpool& parts, std::size_t file,
                   const std::string& name) {
  out << "{\n  \"file\": "
      << nlohmann::json(name).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) << ",";
  std::size_t opening_brace = 1;
  parts.read(file,
             [&](std::string_view bytes) { out << bytes.substr(std::exchange(opening_brace, 0)); });
}

}  // namespace

CorpusTable::CorpusTable(std::vector<std::string> files, Syntax syntax)
    : files_(std::move(files)),
      syntax_(syntax),
      parts_(std::make_shared<PartSpool>(files_.size())) {}

void CorpusTable::add(std::size_t file, const std::function<void(OutputFile&)>& write) {
  parts_->add(file, [&](const PartSpool::ByteSink& sink) {
    OutputFile part(files_.at(file), sink);
    write(part);
  });
}

void CorpusTable::write(OutputFile& output) const {
  BufferedOutput out(output);
  const bool is_json = syntax_ == Syntax::kJson;
  out << (is_json ? "[\n" : "");
  bool is_first = true;
  for (std::size_t n = 0; n < files_.size(); ++n) {
    if (!parts_->has(n)) continue;
    if (is_json) {
      append_object(out << (is_first ? "" : ","), *parts_, n, files_[n]);
    } else {
      append_rows(out, *parts_, n, files_[n], is_first);
    }
    is_first = false;
  }
  (out << (is_json ? "]\n" : "")).commit();
}

}  // namespace partita
