// Takes a sound through the encoder a span at a time.
#include <fmt/format.h>

#include <bit>

#include <partita/error.hpp>
#include <partita/limits.hpp>

#include "libmodel/coding/encoder/encoder_input.hpp"
#include "libmodel/coding/encoder/rate_control.hpp"
#include "libmodel/coding/joiner.hpp"
#include "libmodel/coding/scales.hpp"

namespace partita::coding {
namespace {

constexpr double kLambdaAtQuality0 = 0.03;  // at which stereo music takes about 6 kb/s
// A span holds this many samples over all channels, for the sake of memory, and so many packets.
constexpr double kSpanSamples = 800000;
constexpr Bounds kSpanPackets{1, 8};
constexpr int kFewBytes = 1000;            // in a packet; more would hold at least the noise
constexpr double kLookAheadSeconds = 0.2;  // the reach of the span's last atoms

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
  if (options.effort < 0 || options.effort > kMostEffort) {
    throw UsageError(
        fmt::format("the effort must be from 0 to {}, not {}", kMostEffort, options.effort));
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

CodedSpan at_lambda(SpanCoder& coder, double lambda) {
  coder.start(lambda);
  while (!coder.is_finished()) coder.step(lambda);
  return coder.coded();
}

void encode_spans(const EncoderInput& encoder_input, const PacketSink& sink,
                  const EncodeOptions& options) {
  const Header& header = encoder_input.header;
  CodingTools tools = encoder_input.tools;
  tools.keeps_unrounded = static_cast<bool>(options.unrounded);
  PacketJoiner unrounded(header, options.unrounded);
  const double seconds = 1.0 * header.length / header.rate;
  RateControl rate(header,
                   std::floor(options.bitrate.value_or(0) * seconds / 8) - sink.other_bytes);
  const Int longest = rounded(kSpanSamples / (header.rate * header.channels), kSpanPackets);
  const Int spans = (header.packets() + longest - 1) / longest;
  std::optional<Quantised> before;
  double lost_seconds = 0;
  for (Int n = 0; n < spans; ++n) {
    const PacketSpan span =
        span_of(header, n * header.packets() / spans, (n + 1) * header.packets() / spans);
    const SpanInput input = encoder_input.input(span);
    SpanCoder coder(span, input, tools, before ? &*before : nullptr, rate.calibration());
    const double samples = span.own_end() - span.first_sample();
    CodedSpan coded =
        options.bitrate ? rate.code(coder, samples) : at_lambda(coder, lambda_at(options.quality));
    if (coded.bytes() < kFewBytes * span.own && coder.is_lost(coded))
      lost_seconds += samples / header.rate;
    for (const std::string& content : coded.contents) sink.write(content);
    for (std::size_t p = 0; p < coded.unrounded.size(); ++p)
      unrounded.add(span.packets[p].number, std::move(coded.unrounded[p]));
    before = std::move(coded.last);
    if (options.progress) options.progress((n + 1.0) / spans);
  }
  if (options.unrounded) unrounded.finish();
  if (lost_seconds > 0 && sink.warn) {
    sink.warn(
        fmt::format("this rate is too low for the sound: most of it is lost for {:.3g} of its "
                    "{:.3g} s",
                    lost_seconds, seconds));
  }
}

}  // namespace

void encode(const ModelSource& model, const PacketSink& sink, const EncodeOptions& options) {
  check(options);
  encode_spans(encoder_input_of(model, options), sink, options);
}

void encode(const AudioSource& sound, const AnalysisOptions& analysis, const PacketSink& sink,
            const EncodeOptions& options) {
  check(options);
  limits::check_sound(sound.rate, sound.channels, sound.length);
  encode_spans(encoder_input_of(sound, analysis, options), sink, options);
}

}  // namespace partita::coding
