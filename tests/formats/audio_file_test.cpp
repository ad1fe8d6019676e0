#include <gtest/gtest.h>
#include <sndfile.h>

#include <cmath>
#include <numeric>

#include <partita/audio_file.hpp>
#include "formats/audio/types.hpp"
#include "tests/formats/scratch_path.hpp"
#include "tests/support/signals.hpp"

namespace partita::test {
namespace {

using enum SampleFormat;

std::string bytes_of(const Audio& audio, const std::string& extension, SampleFormat format) {
  const ScratchPath path(extension);
  write_audio(path, audio, format);
  return InputFile(path).bytes();
}

Recording audio_in(std::string_view bytes) { return read_recording(InputFile("a", bytes)); }

TEST(AudioFile, EachTypeKeepsEachSampleFormatExactly) {
  const Audio audio(8000, {{0, 0.5F, -1, 127.0F / 128, 0.25F}, {-0.5F, 0, 0.125F, 0, 1.0F / 128}});
  for (const char* extension : {".wav", ".AIFF", ".caf", ".w64", ".rf64", ".au", ".flac"}) {
    for (const SampleFormat format : {kInt8, kInt16, kInt24, kInt32, kFloat32, kFloat64}) {
      const Recording got = audio_in(bytes_of(audio, extension, format));
      EXPECT_EQ(got.audio, audio) << extension << static_cast<int>(format);
      EXPECT_EQ(got.format, extension == std::string(".flac") ? std::min(format, kInt24) : format);
    }
  }
}

TEST(AudioFile, ASourceReadsAnyPartOfAnyTypeAsTheWholeFileHasIt) {
  const Audio audio = tone(8000, 5, 441);
  for (const char* extension : {".wav", ".aiff", ".flac", ".ogg"}) {
    for (const SampleFormat format : {kInt16, kFloat32}) {
      const std::string bytes = bytes_of(audio, extension, format);
      const Audio whole = audio_in(bytes).audio;
      const AudioSource source = open_recording(InputFile("a", bytes)).source;
      ASSERT_EQ(source.length, whole.length()) << extension;
      for (const std::int64_t first : {30000, -5, 16383})
        EXPECT_EQ(source.slice(first, 20000), whole.slice(first, 20000)) << extension << first;
    }
  }
}

TEST(AudioFile, ASpoolKeepsChannelsApartAcrossBlocksOfAnyLength) {
  Audio audio(8000, 3, 40000);
  for (std::size_t c = 0; c < 3; ++c) std::iota(audio[c].begin(), audio[c].end(), 1e5F * c);
  AudioSpool spool(8000, 3);
  spool.write(audio.slice(0, 7));
  spool.write(audio.slice(7, 39993));
  EXPECT_EQ(spool.source().slice(0, 40000), audio);
}

TEST(AudioFile, RoundsToTheNearestStep) {
  constexpr float kStep = 1.0F / 32768;
  const Audio audio(8000, {{0.4F * kStep, 0.6F * kStep, -0.4F * kStep, -0.6F * kStep, 1}});
  EXPECT_EQ(audio_in(bytes_of(audio, ".wav", kInt16)).audio,
            Audio(8000, {{0, kStep, 0, -kStep, 1 - kStep}}));
}

TEST(AudioFile, LowersTheGainOfIntegersButNotOfFloats) {
  const Audio audio(8000, {{2, -1, 0.5F}});
  for (const char* extension : {".wav", ".flac"}) {
    const ScratchPath path(extension);
    EXPECT_NEAR(write_audio(path, audio, kInt16), 0.5, 1e-4);
    EXPECT_GT(snr_db(Audio(8000, {{1, -0.5F, 0.25F}}), read_audio(path).audio), 80);
  }
  EXPECT_EQ(audio_in(bytes_of(audio, ".wav", kFloat32)).audio, audio);
}

TEST(AudioFile, LossyTypesKeepLengthAndTimingOfALongBlock) {
  const Audio audio = tone(48000, 2, 440);
  for (const char* extension : {".ogg", ".opus", ".mp3"}) {
    const Audio got = audio_in(bytes_of(audio, extension, kUnknown)).audio;
    ASSERT_EQ(got.length(), audio.length()) << extension;
    EXPECT_GT(snr_db(audio, got, 0.1), 20) << extension;
  }
}

TEST(AudioFile, LossyTypesEndAsTheSoundDoesWhereverThatFallsInAPacket) {
  for (const int rate : {16000, 48000}) {
    for (const int extra : {0, 1, rate * 27 / 2000, rate / 60, rate / 50 - 1}) {
      const Audio audio = tone(rate, 1, 300).slice(0, rate / 5 + extra);
      for (const char* extension : {".ogg", ".opus", ".mp3"}) {
        const Audio got = audio_in(bytes_of(audio, extension, kUnknown)).audio;
        ASSERT_EQ(got.length(), audio.length()) << extension << rate << ' ' << extra;
        const int last = rate / 150;
        const auto from = static_cast<std::int64_t>(audio.length()) - last;
        EXPECT_GT(snr_db(audio.slice(from, last), got.slice(from, last)), 20)
            << extension << rate << ' ' << extra;
      }
    }
  }
}

TEST(AudioFile, NoSamplesMakeAValidFile) {
  for (const char* extension : {".wav", ".aiff", ".caf", ".w64", ".flac", ".ogg"}) {
    EXPECT_EQ(audio_in(bytes_of(Audio(48000, 2, 0), extension, kInt16)).audio, Audio(48000, 2, 0))
        << extension;
  }
}

TEST(AudioFile, EveryCutIsReported) {
  const Audio audio = white_noise(48000, 2, 0.7, 0.1, 1);
  for (const char* extension :
       {".wav", ".aiff", ".caf", ".w64", ".rf64", ".au", ".flac", ".ogg", ".opus", ".mp3"}) {
    const std::string whole = bytes_of(audio, extension, kInt16);
    for (const std::size_t percent : {30, 50, 85}) {
      const std::string cut = whole.substr(0, whole.size() * percent / 100);
      EXPECT_TRUE(fails_with("cut off", [&] { return audio_in(cut); })) << extension << percent;
    }
  }
  const std::string ogg = bytes_of(audio, ".ogg", kUnknown);
  InputFile between_pages("a", ogg.substr(0, ogg.rfind("OggS")));
  std::vector<std::pair<Remark, std::string>> said;
  between_pages.listen(
      [&](Remark kind, const std::string& text) { said.emplace_back(kind, text); });
  EXPECT_LT(read_recording(between_pages).audio.length(), audio.length());
  ASSERT_EQ(said.size(), 1);
  EXPECT_EQ(said[0].first, Remark::kWarning);
  EXPECT_TRUE(said[0].second.ends_with("may be cut off"));
}

TEST(AudioFile, DamageInsideFlacAndOggIsReported) {
  for (const char* extension : {".flac", ".ogg", ".opus"}) {
    std::string bytes = bytes_of(white_noise(48000, 1, 4, 0.1, 1), extension, kInt16);
    bytes[bytes.size() / 2] ^= 0x10;
    EXPECT_TRUE(fails_with("damaged", [&] { return audio_in(bytes); })) << extension;
  }
}

TEST(AudioFile, StreamedSizesMeanTheRestOfTheFile) {
  const std::string whole = bytes_of(tone(8000, 0.1, 440), ".wav", kInt16);
  for (const std::string_view size :
       {std::string_view("\0\0\0\0", 4), std::string_view("\xFF\xFF\xFF\xFF"),
        std::string_view("\x00\xF0\xFF\x7F", 4)}) {
    std::string streamed = whole;
    streamed.replace(4, 4, size).replace(whole.find("data") + 4, 4, size);
    EXPECT_EQ(audio_in(streamed).audio, audio_in(whole).audio);
  }
}

TEST(AudioFile, HoldsNoTimeStamp) {
  for (const char* extension : {".wav", ".rf64", ".aiff", ".caf"}) {
    const std::string bytes = bytes_of(Audio(8000, 1, 9), extension, kFloat32);
    EXPECT_EQ(bytes.find("PEAK"), std::string::npos) << extension;
  }
}

TEST(AudioFile, RefusesWhatATypeCannotHold) {
  const auto write = [](const Audio& audio, const char* extension) {
    return [=] { return bytes_of(audio, extension, kInt16); };
  };
  EXPECT_TRUE(fails_with("not finite", write(Audio(8000, {{0, NAN}}), ".flac")));
  EXPECT_TRUE(fails_with("8 channels", write(Audio(44100, 9, 9), ".flac")));
  EXPECT_TRUE(fails_with("96001 Hz", write(Audio(96001, 1, 9), ".flac")));
  EXPECT_TRUE(fails_with("'m4a'", write(Audio(44100, 1, 9), ".m4a")));
}

TEST(AudioFile, WavBecomesRf64PastFourGibibytes) {
  AudioEncoding encoding{48000, 2, 1'000'000'000, kInt16, false, "wav"};
  EXPECT_EQ(formats::sndfile_format(encoding), SF_FORMAT_WAV | SF_FORMAT_PCM_16);
  encoding.format = kInt24;
  EXPECT_EQ(formats::sndfile_format(encoding), SF_FORMAT_RF64 | SF_FORMAT_PCM_24);
  encoding.type = "aiff";
  EXPECT_TRUE(fails_with("4 GiB", [&] { return formats::sndfile_format(encoding); }));
}

}  // namespace
}  // namespace partita::test
