#include <partita/coding.hpp>

#include "libmodel/coding/syntax.hpp"

namespace partita::coding {

Model decode(std::string_view bytes) {
  Model model = restore(unpack(bytes));
  validate(model);
  return model;
}

std::vector<BitCount> count_bits(std::string_view bytes) {
  std::vector<BitCount> spent;
  (void)unpack(bytes, &spent);
  return spent;
}

}  // namespace partita::coding
