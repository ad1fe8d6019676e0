#include <partita/coding.hpp>
#include <partita/error.hpp>

#include "libmodel/coding/syntax.hpp"

namespace partita::coding {

Model decode(std::string_view bytes) {
  Model model = restore(unpack(bytes));
  try {
    validate(model);
  } catch (const Error& error) {
    throw Error(std::string("the stream is damaged: ") + error.what());
  }
  return model;
}

std::vector<BitCount> count_bits(std::string_view bytes) {
  std::vector<BitCount> spent;
  (void)unpack(bytes, &spent);
  return spent;
}

}  // namespace partita::coding
