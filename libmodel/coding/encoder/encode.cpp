// Takes a sound through the encoder a span at a time, and shares the rate among the spans.
#include <fmt/format.h>

#include <bit>

#include <partita/error.hpp>
#include <partita/limits.hpp>

#include "libmodel/coding/encoder/encoder_input.hpp"
#include "libmodel/coding/encoder/span_coder.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

constexpr double kLambdaAtQuality0 = 0.03;  // at which stereo music takes about 6 kb/s
constexpr double kFirstSearchShare = 0.82;  // of a span's bytes; the noise takes the rest
// A span holds this many samples over all channels, for the sake of memory, and so many packets.
constexpr double kSpanSamples = 800000;
constexpr Bounds kSpanPackets{1, 8};
constexpr double kLookAheadSeconds = 0.2;  // the reach of the span's last atoms
// How far a span's size may miss its target. The next span makes up for it, so the last must be
// closer.
constexpr double kLeeway = 0.12, kLeewayAtLast = 0.008;

void check(const EncodeOptions& options) {
  const double bitrate = options.bitrate.value_or(kLeastBitrate);
  if (!(bitrate >= kLeastBitrate && bitrate <= kMostBitrate)) {
    throw UsageError(fmt::format("the bitrate must be from {} to {} bits a second, not {}",
                                 kLeastBitrate, kMostBitrate, bitrate));
  }
  if (!(options.quality >= 0 && options.quality <= kMostQuality)) {
    throw UsageError(
        fmt::format("the quality must be from 0 to {}, not {}", kMostQuality, options.quality));
  }
}

/// Each step of quality lowers lambda by 3 dB.
double lambda_at(double quality) { return kLambdaAtQuality0 * std::exp2(-quality); }

PacketSpan span_of(const Header& header, Int first, Int end) {
  PacketSpan span;
  for (Int number = first; number < std::min(end + 1, header.packets()); ++number) {
    Quantised& packet = span.packets.emplace_back();
    static_cast<Header&>(packet) = header;
    packet.number = number;
  }
  span.own = end - first;
  span.end = std::min<Int>(span.own_end() + kLookAheadSeconds * header.rate, header.length);
  return span;
}

/// Gives a span that is hard to code more than its share of the bytes, and an easy one less.
class BitReservoir {
 public:
  BitReservoir(double bytes, double samples) : bytes_(bytes), samples_(samples) {}

  CodedSpan spend(SpanCoder& coder, double samples) {
    const bool is_last = samples >= samples_;
    const double even = is_last ? bytes_ : bytes_ * samples / samples_;
    const auto perceptual_entropy = coder.perceptual_entropy();
    double bytes = even;
    if (!is_last && spent_ > 0) {
      // Later spans may be like this one or like the earlier ones, so it goes only part of the way
      // to the earlier ones' mean lambda, and never borrows the later spans' last bytes.
      const double at_usual = scale_ * perceptual_entropy(std::exp(log_lambdas_ / spent_)) / 8;
      const double wanted = even * std::pow(at_usual / even, kSharing);
      bytes = std::min({wanted, kMostShare * even, even + kMostBorrowed * (bytes_ - even)});
      bytes = std::max(bytes, kLeastShare * even);
    }
    ByteBudget budget{(1 - kLeewayAtLast) * bytes, (1 - kLeewayAtLast / 2) * bytes, bytes,
                      for_search_};
    if (!is_last)
      budget = {(1 - kLeeway) * bytes, bytes,
                std::min((1 + kLeeway) * bytes, even + 2 * kMostBorrowed * (bytes_ - even)),
                for_search_};
    CodedSpan coded = coder.within(budget, lambda_for(perceptual_entropy, 8 * bytes / scale_));
    bytes_ -= coded.bytes();
    samples_ -= samples;
    const double lambda = coded.searched_lambda;
    if (lambda > kLowestLambda && lambda < kHighestLambda && perceptual_entropy(lambda) > 0) {
      scale_ = std::sqrt(scale_ * 8 * bytes / perceptual_entropy(lambda));
      for_search_ = std::clamp(for_search_ / std::sqrt(coded.first_fill), 0.6, 1.3);
      log_lambdas_ = kMemory * log_lambdas_ + coded.bytes() * std::log(lambda);
      spent_ = kMemory * spent_ + coded.bytes();
    }
    return coded;
  }

 private:
  static constexpr double kSharing = 0.6, kLeastShare = 0.3, kMostShare = 2, kMostBorrowed = 0.15;
  static constexpr double kMemory = 0.9;  // for each span: about a minute

  double bytes_, samples_;
  double scale_ = 1;  ///< actual bits for each bit of perceptual entropy
  double for_search_ = kFirstSearchShare;
  double log_lambdas_ = 0, spent_ = 0;
};

void encode_spans(const EncoderInput& encoder_input, const PacketSink& sink,
                  const EncodeOptions& options) {
  const Header& header = encoder_input.header;
  CodingTools tools = encoder_input.tools;
  tools.keeps_unrounded = static_cast<bool>(options.unrounded);
  PacketJoiner unrounded(header, options.unrounded);
  const double seconds = 1.0 * header.length / header.rate;
  BitReservoir reservoir(std::floor(options.bitrate.value_or(0) * seconds / 8) - sink.other_bytes,
                         header.length);
  const Int longest = rounded(kSpanSamples / (header.rate * header.channels), kSpanPackets);
  const Int spans = (header.packets() + longest - 1) / longest;
  std::optional<Quantised> before;
  for (Int n = 0; n < spans; ++n) {
    const PacketSpan span =
        span_of(header, n * header.packets() / spans, (n + 1) * header.packets() / spans);
    const SpanInput input = encoder_input.input(span);
    SpanCoder coder(span, input, tools, before ? &*before : nullptr);
    CodedSpan coded = options.bitrate ? reservoir.spend(coder, span.own_end() - span.first_sample())
                                      : coder.at_lambda(lambda_at(options.quality));
    for (const std::string& content : coded.contents) sink.write(content);
    for (std::size_t p = 0; p < coded.unrounded.size(); ++p)
      unrounded.add(span.packets[p].number, std::move(coded.unrounded[p]));
    before = std::move(coded.last);
    if (options.progress) options.progress((n + 1.0) / spans);
  }
  if (options.unrounded) unrounded.finish();
}

}  // namespace

void encode(const ModelSource& model, const PacketSink& sink, const EncodeOptions& options) {
  check(options);
  encode_spans(encoder_input_of(model, options.phase), sink, options);
}

void encode(const AudioSource& sound, const AnalysisOptions& analysis, const PacketSink& sink,
            const EncodeOptions& options) {
  check(options);
  limits::check_sound(sound.rate, sound.channels, sound.length);
  encode_spans(encoder_input_of(sound, analysis, options), sink, options);
}

}  // namespace partita::coding
