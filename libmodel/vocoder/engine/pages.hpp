// A cache of data about a long sound, computed a page at a time on demand.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace partita::vocoder {

/// Keeps the latest `capacity` pages of a reader that moves forward. Any thread may read.
template <class Page>
class Pages {
 public:
  Pages(std::size_t capacity, std::function<Page(std::size_t)> make)
      : slots_(capacity), make_(std::move(make)) {}

  [[nodiscard]] std::shared_ptr<const Page> operator[](std::size_t index) const {
    Slot& slot = slots_[index % slots_.size()];
    const std::lock_guard lock(slot.mutex);
    if (!slot.page || slot.index != index) {
      slot.page = std::make_shared<const Page>(make_(index));
      slot.index = index;
    }
    return slot.page;
  }

 private:
  struct Slot {
    std::mutex mutex;
    std::size_t index = 0;
    std::shared_ptr<const Page> page;
  };
  mutable std::vector<Slot> slots_;
  std::function<Page(std::size_t)> make_;
};

}  // namespace partita::vocoder
