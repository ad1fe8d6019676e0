#include "libmodel/coding/range_coder.hpp"

#include <cmath>

#include <partita/error.hpp>

namespace partita::coding {
namespace {

constexpr int kStateBytes = 4;

}  // namespace

RangeCoder::RangeCoder(std::string_view bytes) : reading_(true), unread_(bytes) {
  for (int n = 0; n < kStateBytes; ++n) shift();
  shifts_ = 0;
}

void RangeCoder::shift() {
  ++shifts_;
  if (reading_) {
    if (unread_.empty()) throw Error("the stream is damaged: its content ends too early");
    low_ = ((low_ << 8) | static_cast<std::uint8_t>(unread_.front())) & 0xffffffff;
    unread_.remove_prefix(1);
    return;
  }
  if (low_ >> 32 != 0) {
    for (auto byte = written_.rbegin(); byte != written_.rend(); ++byte) {
      *byte = static_cast<char>(static_cast<std::uint8_t>(*byte) + 1);
      if (*byte != 0) break;
    }
  }
  written_.push_back(static_cast<char>((low_ >> 24) & 0xff));
  low_ = (low_ & 0xffffff) << 8;
}

double RangeCoder::bits() const {
  return 8.0 * static_cast<double>(shifts_ + kStateBytes) - std::log2(range_ + 1.0);
}

std::string RangeCoder::finish() {
  if (!unread_.empty()) throw Error("the stream is damaged: bytes follow its content");
  for (int n = 0; n < kStateBytes && !reading_; ++n) shift();
  return std::move(written_);
}

void set_slack(std::string& message, std::uint32_t slack) {
  for (auto byte = message.rbegin(); byte != message.rend() && slack != 0; ++byte, slack >>= 8) {
    slack += static_cast<std::uint8_t>(*byte);
    *byte = static_cast<char>(slack & 0xff);
  }
}

}  // namespace partita::coding
