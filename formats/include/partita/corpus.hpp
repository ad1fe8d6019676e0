// One table of many files, in constant memory.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <partita/io.hpp>

#pragma GCC visibility push(default)
namespace partita {

namespace formats {
class [[gnu::visibility("hidden")]] PartSpool;
}  // namespace formats

/// Joins what is written for each file, in the order of the files.
class CorpusTable {
 public:
  enum class Syntax {
    kCsv,  ///< one header, and a last column `file`, whose cells stay text in a spreadsheet
    kJson  ///< a list of the files' objects, each with a first member `file`
  };

  CorpusTable(std::vector<std::string> files, Syntax syntax);

  /// `write` writes and commits the table or the object of one file. If it throws, the file is left
  /// out. Several threads may add files at once.
  void add(std::size_t file, const std::function<void(OutputFile&)>& write);
  /// Commits `output`.
  void write(OutputFile& output) const;

 private:
  std::vector<std::string> files_;
  Syntax syntax_;
  std::shared_ptr<formats::PartSpool> parts_;
};

}  // namespace partita
#pragma GCC visibility pop
