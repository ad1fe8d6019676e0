#include <partita/cache.hpp>

#include <dlfcn.h>
#include <fmt/format.h>
#include <xxhash.h>

#include <atomic>
#include <filesystem>
#include <map>
#include <mutex>

#include <partita/io.hpp>
#include "formats/cache/entry.hpp"

namespace partita {
namespace {

using namespace formats;

using namespace analysis;

constexpr std::size_t kDigestLength = 32;  // 128 bits in hexadecimal

std::string digest(const void* data, std::size_t bytes) {
  const XXH128_hash_t hash = XXH3_128bits(data, bytes);
  return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
}

std::string digest(std::string_view text) { return digest(text.data(), text.size()); }

std::string describe(const Segment& segment) {
  // A new member stops the build here, instead of being left out of the key.
  const auto& [source, remainder, begin, end, first, length, onsets, level, spent, pitches, notes] =
      segment;
  std::string text =
      fmt::format("{} {} {} {} {} {} {}\n", source.rate(), begin, end, first, length, level, spent);
  for (const Audio* audio : {&source, &remainder}) {
    for (std::size_t c = 0; c < audio->channels(); ++c)
      text += digest((*audio)[c].data(), (*audio)[c].size_bytes());
  }
  for (const auto& [time, impulsive, rise] : onsets) {
    text += fmt::format("\n{} {} {}", time, impulsive, digest(rise.data(), sizeof rise));
  }
  if (!pitches.empty()) text += digest(encode_entry(pitches));
  if (!notes.empty()) text += digest(encode_entry(notes));
  return text;
}

std::string library_file(const void* code) {
  Dl_info library{};
  dladdr(code, &library);
  return library.dli_fname;
}

/// An entry begins with a digest of its key and its content, so one that is cut off, changed or
/// renamed never reaches Boost.
std::optional<StageResult> load(const std::string& path, const std::string& key, Stage stage) {
  try {
    const InputFile file(path);
    const std::string content = file.bytes(kDigestLength);
    if (file.bytes(0, kDigestLength) == digest(key + digest(content)))
      return decode_entry(stage, content);
  } catch (const std::exception&) {
    // Whatever is wrong with it, it is computed again.
  }
  return std::nullopt;
}

}  // namespace

class FolderCache::Core final : public StageCache {
 public:
  explicit Core(std::string folder);
  [[nodiscard]] StageResult fetch(const StageInputs& inputs,
                                  const std::function<StageResult()>& compute) override;
  [[nodiscard]] std::string summary() const;

 private:
  [[nodiscard]] std::string key_of(const StageInputs& inputs);
  [[nodiscard]] std::string digest_of_code(const std::string& file);

  std::string folder_;
  std::mutex mutex_;
  std::map<std::string, std::string> code_digests_;
  std::array<std::atomic<int>, kStageNames.size()> reused_{}, asked_{};
};

FolderCache::Core::Core(std::string folder) : folder_(std::move(folder)) {
  std::error_code problem;
  std::filesystem::create_directories(folder_, problem);
  if (problem)
    throw Error(fmt::format("{}: cannot make the cache: {}", folder_, problem.message()));
}

std::string FolderCache::Core::digest_of_code(const std::string& file) {
  const std::lock_guard lock(mutex_);
  std::string& known = code_digests_[file];
  if (known.empty()) known = digest(InputFile(file).bytes());
  return known;
}

std::string FolderCache::Core::key_of(const StageInputs& inputs) {
  std::string text = digest_of_code(library_file(inputs.code)) + describe(inputs.segment);
  for (const Estimator* estimator : inputs.estimators) {
    text += fmt::format("\n{} {}", estimator->name,
                        estimator->file.empty() ? "" : digest_of_code(estimator->file));
  }
  for (const auto& [name, value] : inputs.settings.values)
    text += fmt::format("\n{}={}", name, value);
  return fmt::format("{}-{}", kStageNames[static_cast<std::size_t>(inputs.stage)], digest(text));
}

StageResult FolderCache::Core::fetch(const StageInputs& inputs,
                                     const std::function<StageResult()>& compute) {
  const auto stage = static_cast<std::size_t>(inputs.stage);
  const std::string key = key_of(inputs);
  const std::string path = folder_ + "/" + key;
  ++asked_[stage];
  if (auto stored = load(path, key, inputs.stage)) {
    ++reused_[stage];
    return std::move(*stored);
  }
  StageResult result = compute();
  const std::string content = encode_entry(result);
  OutputFile file(path);
  file.write(digest(key + digest(content)));
  file.write(content);
  file.commit();
  return result;
}

std::string FolderCache::Core::summary() const {
  std::string text;
  for (std::size_t stage = 0; stage < kStageNames.size(); ++stage) {
    if (asked_[stage] == 0) continue;
    text += fmt::format("{}{} {}/{}", text.empty() ? "" : ", ", kStageNames[stage],
                        reused_[stage].load(), asked_[stage].load());
  }
  return text;
}

FolderCache::FolderCache(std::string folder) : core_(std::make_unique<Core>(std::move(folder))) {}

FolderCache::~FolderCache() = default;

StageCache* FolderCache::stages() { return core_.get(); }

std::string FolderCache::summary() const { return core_->summary(); }

}  // namespace partita
