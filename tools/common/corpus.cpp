#include "tools/common/corpus.hpp"

#include "tools/common/workers.hpp"

namespace partita::tools {

std::vector<std::string> corpus_of(const Arguments& arguments) {
  return arguments.operands().empty() ? std::vector{arguments.path(0)} : arguments.operands();
}

int read_corpus(const Arguments& arguments,
                const std::function<void(std::size_t, const Progress&)>& read,
                const std::function<void()>& finish) {
  if (arguments.operands().size() < 2) {
    read(0, progress_bar());
    finish();
    return 0;
  }
  FileWorkers workers(arguments);
  workers.for_each([&](std::size_t n) { read(n, workers.progress_of(n)); });
  if (workers.failures() < arguments.operands().size()) finish();
  return workers.finish();
}

int write_table(const Arguments& arguments, Output& output, CorpusTable::Syntax syntax,
                const TableWriter& write) {
  const std::vector<std::string> inputs = corpus_of(arguments);
  if (inputs.size() == 1) {
    write(Input(inputs[0]), output, progress_bar());
    return 0;
  }
  CorpusTable table(inputs, syntax);
  const auto read = [&](std::size_t n, const Progress& progress) {
    table.add(n, [&](OutputFile& part) { write(Input(inputs[n]), part, progress); });
  };
  return read_corpus(arguments, read, [&] { table.write(output); });
}

}  // namespace partita::tools
