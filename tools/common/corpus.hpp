// A tool that makes one table of any number of inputs.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include <partita/corpus.hpp>

#include "tools/common/files.hpp"

namespace partita::tools {

/// For `Command::max_operands`.
inline constexpr std::size_t kAnyNumber = std::numeric_limits<std::size_t>::max();

/// The operands, or standard input if there are none.
[[nodiscard]] std::vector<std::string> corpus_of(const Arguments& arguments);

/// Calls `read` for each input, and then `finish` if any of them succeeded. One input's error is
/// thrown; among several, each is reported and the others go on. Returns the exit status.
[[nodiscard]] int read_corpus(const Arguments& arguments,
                              const std::function<void(std::size_t, const Progress&)>& read,
                              const std::function<void()>& finish);

/// For an enum of formats, which has `kJson`.
template <class Format>
[[nodiscard]] CorpusTable::Syntax syntax_of(Format format) {
  return format == Format::kJson ? CorpusTable::Syntax::kJson : CorpusTable::Syntax::kCsv;
}

/// Writes and commits the table of one input.
using TableWriter = std::function<void(const InputFile&, OutputFile&, const Progress&)>;

/// One input is written straight to `output`, and several are joined. Returns the exit status.
[[nodiscard]] int write_table(const Arguments& arguments, Output& output,
                              CorpusTable::Syntax syntax, const TableWriter& write);

}  // namespace partita::tools
