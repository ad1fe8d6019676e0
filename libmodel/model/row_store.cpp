#include "libmodel/model/row_store.hpp"

#include <algorithm>
#include <map>
#include <mutex>
#include <numeric>
#include <ranges>

#include <partita/error.hpp>

namespace partita {
namespace {

using Extent = SpanIndex::Span;
using Reach = ModelSource::Reach;
using enum RowKind;

/// A block that is in memory.
class LoadedBlock {
 public:
  LoadedBlock(std::shared_ptr<const Rows> rows, RowKind kind) : rows_(std::move(rows)) {
    extents_.resize(row_count(*rows_, kind));
    for (std::size_t row = 0; row < extents_.size(); ++row) {
      extents_[row] = extent_of(*rows_, kind, row);
      whole_.cover(extents_[row]);
    }
  }

  [[nodiscard]] const Rows& rows() const { return *rows_; }
  [[nodiscard]] std::span<const Extent> extents() const { return extents_; }
  [[nodiscard]] Extent whole() const { return whole_; }

  /// The rows rise.
  [[nodiscard]] std::vector<std::size_t> overlapping(Extent wanted) {
    // An index pays for its sorting only where a block is asked for many small parts of itself.
    constexpr int kSearchesBeforeIndex = 32;
    std::vector<std::size_t> found;
    if (++searches_ > kSearchesBeforeIndex) {
      if (!index_) index_.emplace(extents_);
      found = index_->overlapping(wanted.start, wanted.end);
      std::ranges::sort(found);
      return found;
    }
    for (std::size_t row = 0; row < extents_.size(); ++row) {
      if (extents_[row].overlaps(wanted)) found.push_back(row);
    }
    return found;
  }

  std::uint64_t last_use = 0;

 private:
  std::shared_ptr<const Rows> rows_;
  std::vector<Extent> extents_;
  Extent whole_ = Extent::nothing();
  std::uint64_t searches_ = 0;
  std::optional<SpanIndex> index_;
};

/// The places [first, last) of the times in `wanted`, with one more on each side.
std::pair<std::size_t, std::size_t> nearest_knots(std::span<const double> times, Extent wanted) {
  const auto first = std::upper_bound(times.begin() + 1, times.end(), wanted.start) - 1;
  const auto last = std::lower_bound(first, times.end() - 1, wanted.end) + 1;
  return {first - times.begin(), last - times.begin()};
}

void append_near(Rows& to, const Rows& from, RowKind kind, std::size_t row, Extent wanted) {
  if (kind == kVoice) {
    const Voice& voice = from.voices[row];
    const auto [first, last] = nearest_knots(voice.time, wanted);
    to.voices.push_back({{voice.time.begin() + first, voice.time.begin() + last},
                         {voice.fundamental.begin() + first, voice.fundamental.begin() + last},
                         voice.confidence,
                         voice.stiffness});
    return;
  }
  const Partials& partials = from.partials;
  const std::size_t offset = partials.offsets[row];
  const auto [first, last] = nearest_knots(
      std::span(partials.knots.time).subspan(offset, partials.offsets[row + 1] - offset), wanted);
  to.partials.push_back(tags_of(partials, row));
  to.partials.knots.append(partials.knots, offset + first, offset + last);
  to.partials.offsets.back() = to.partials.knots.size();
}

/// The rows of one kind, found by time.
class RowFinder {
 public:
  RowFinder(RowKind kind, RowStore store, std::string origin)
      : kind_(kind), store_(std::move(store)), origin_(std::move(origin)) {}

  /// Call it ahead of each span.
  void forget_old_blocks() {
    // Readers that share a source take turns, each in its own place.
    constexpr std::uint64_t kSpansRemembered = 4;
    ++now_;
    if (store_.blocks() == 1) return;
    std::erase_if(loaded_, [&](auto& it) { return it.second.last_use + kSpansRemembered < now_; });
  }

  [[nodiscard]] std::vector<std::size_t> overlapping(Extent wanted) {
    locate_blocks();
    std::vector<std::size_t> blocks = index_->overlapping(wanted.start, wanted.end);
    std::ranges::sort(blocks);
    std::vector<std::size_t> rows;
    for (const std::size_t b : blocks) {
      for (const std::size_t row : block(b).overlapping(wanted))
        rows.push_back(b * store_.block_rows + row);
    }
    return rows;
  }

  /// For rows in order of time: the first that is not before `time`.
  [[nodiscard]] std::size_t first_from(double time) {
    locate_blocks();
    const auto before = [time](const Extent& extent) { return extent.end < time; };
    const std::size_t b = std::ranges::partition_point(extents_, before) - extents_.begin();
    if (b == extents_.size()) return store_.count;
    const auto rows = block(b).extents();
    return b * store_.block_rows + (std::ranges::partition_point(rows, before) - rows.begin());
  }

  /// Appends `rows`, which rise. With `near`, only their knots around that span.
  void append(Rows& to, std::span<const std::size_t> rows, std::optional<Extent> near = {}) {
    std::vector<std::size_t> within;
    for (auto row = rows.begin(); row != rows.end();) {
      const std::size_t b = *row / store_.block_rows;
      const std::size_t first = b * store_.block_rows;
      for (within.clear(); row != rows.end() && *row < first + store_.block_rows; ++row)
        within.push_back(*row - first);
      const Rows& from = block(b).rows();
      if (near) {
        for (const std::size_t n : within) append_near(to, from, kind_, n, *near);
      } else {
        append_rows(to, from, kind_, within);
      }
    }
  }

  /// It holds one block at a time, and needs no lock.
  void scan(const RowSink& sink) const {
    double last = -HUGE_VAL;
    for (std::size_t b = 0; b < store_.blocks(); ++b) {
      const std::shared_ptr<const Rows> rows = load(b);
      const std::size_t count = row_count(*rows, kind_);
      named([&] { require_order(kind_, last, extent_of(*rows, kind_, 0).start); });
      last = extent_of(*rows, kind_, count - 1).end;
      // A model in memory is one block, of every kind.
      constexpr std::size_t kRowsAtOnce = 8192;
      for (std::size_t first = 0; first < count; first += kRowsAtOnce) {
        Rows part = blank_like(*rows);
        append_rows(part, *rows, kind_, first, std::min(first + kRowsAtOnce, count));
        sink(part);
      }
    }
  }

 private:
  void named(const std::function<void()>& work) const {
    try {
      work();
    } catch (const Error& error) {
      throw Error(origin_ + error.what());
    }
  }

  [[nodiscard]] std::shared_ptr<const Rows> load(std::size_t b) const {
    std::shared_ptr<const Rows> rows;
    named([&] { rows = store_.load(b); });
    return rows;
  }

  LoadedBlock& block(std::size_t b) {
    auto found = loaded_.find(b);
    if (found == loaded_.end()) found = loaded_.try_emplace(b, load(b), kind_).first;
    found->second.last_use = now_;
    return found->second;
  }

  void locate_blocks() {
    if (index_) return;
    std::vector<Extent> extents;
    if (store_.extents) named([&] { extents = store_.extents(); });
    if (store_.blocks() == 1) extents = {block(0).whole()};
    for (std::size_t b = extents.size(); b < store_.blocks(); ++b)
      extents.push_back(LoadedBlock(load(b), kind_).whole());
    for (std::size_t b = 1; b < extents.size(); ++b)
      named([&] { require_order(kind_, extents[b - 1].end, extents[b].start); });
    extents_ = extents;
    index_.emplace(std::move(extents));
  }

  RowKind kind_;
  RowStore store_;
  std::string origin_;
  std::vector<Extent> extents_;  // of the blocks
  std::optional<SpanIndex> index_;
  std::map<std::size_t, LoadedBlock> loaded_;
  std::uint64_t now_ = 0;
};

/// Adds to `rows` those that `references` name, and makes each reference a place in `rows`.
void resolve(std::vector<std::int32_t>& references, std::vector<std::size_t>& rows) {
  std::ranges::copy_if(references, std::back_inserter(rows), [](auto row) { return row != kNone; });
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  for (std::int32_t& row : references) {
    if (row == kNone) continue;
    row = std::ranges::lower_bound(rows, static_cast<std::size_t>(row)) - rows.begin();
  }
}

class SpanReader {
 public:
  SpanReader(const ModelHeader& head, ByKind<RowStore> stores, const std::string& origin)
      : blank_(blank_like(head)), frames_(stores[kNoiseFrame].count) {
    for (const RowKind kind : kRowKinds)
      finders_[kind].emplace(kind, std::move(stores[kind]), origin);
  }

  ModelSpan between(double start, double end, Reach reach) {
    const std::lock_guard lock(mutex_);
    for (auto& finder : finders_.values) finder->forget_old_blocks();
    // A transient's envelope is rounded to the samples.
    const Extent wanted{start - 2.0 / blank_.rate, std::max(start, end) + 2.0 / blank_.rate};
    const auto near = reach == Reach::kNearestKnots ? std::optional(wanted) : std::nullopt;
    ModelSpan span{{blank_}, {}};
    auto& [model, rows] = span;
    for (const RowKind kind : {kTransient, kPartial, kVoice, kAtom, kNote})
      rows[kind] = finders_[kind]->overlapping(wanted);
    const std::size_t first = std::max<std::size_t>(first_frame_from(wanted.start), 1) - 1;
    rows[kNoiseFrame].resize(std::min(first_frame_from(wanted.end) + 1, frames_) - first);
    std::iota(rows[kNoiseFrame].begin(), rows[kNoiseFrame].end(), first);
    for (const RowKind kind : {kTransient, kAtom, kNoiseFrame, kNote})
      finders_[kind]->append(model, rows[kind]);
    finders_[kPartial]->append(model, rows[kPartial], near);

    // Any onset between two frames decides how one gives way to the other.
    Extent framed = wanted;
    if (!model.noise.empty()) framed.cover({model.noise.time.front(), model.noise.time.back()});
    rows[kOnset] = finders_[kOnset]->overlapping(framed);
    resolve(model.partials.onset, rows[kOnset]);
    resolve(model.partials.voice, rows[kVoice]);
    finders_[kOnset]->append(model, rows[kOnset]);
    finders_[kVoice]->append(model, rows[kVoice], near);
    return span;
  }

  void scan(RowKind kind, const RowSink& sink) const { finders_[kind]->scan(sink); }

 private:
  std::size_t first_frame_from(double time) { return finders_[kNoiseFrame]->first_from(time); }

  Rows blank_;
  std::size_t frames_;
  ByKind<std::optional<RowFinder>> finders_;
  std::mutex mutex_;
};

ModelSource source_sharing(const std::shared_ptr<const Model>& model) {
  validate(*model);
  ByKind<RowStore> stores;
  for (const RowKind kind : kRowKinds) {
    const std::size_t count = row_count(*model, kind);
    stores[kind] = {count, std::max<std::size_t>(count, 1), [model](std::size_t) { return model; }};
  }
  AudioSource residual;
  if (model->residual) {
    residual = source_of(model->residual->samples);
    residual.read = [model, read = residual.read](auto first, auto n) { return read(first, n); };
  }
  return source_over(header_of(*model), std::move(residual), std::move(stores));
}

}  // namespace

ModelSource source_over(ModelHeader head, AudioSource residual, ByKind<RowStore> stores,
                        const std::string& origin) {
  ByKind<std::size_t> counts;
  for (const RowKind kind : kRowKinds) counts[kind] = stores[kind].count;
  const auto reader = std::make_shared<SpanReader>(head, std::move(stores), origin);
  return {std::move(head), counts, std::move(residual),
          std::bind_front(&SpanReader::between, reader),
          std::bind_front(&SpanReader::scan, reader)};
}

ModelSource source_of(const Model& model) {
  return source_sharing({std::shared_ptr<void>(), &model});
}

ModelSource source_of(Model&& model) {
  return source_sharing(std::make_shared<const Model>(std::move(model)));
}

}  // namespace partita
