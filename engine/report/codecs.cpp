#include "report/kinds.h"

#include "core/json_writer.h"
#include "core/text.h"
#include "report/page.h"
#include "report/record_json.h"

namespace talus {
namespace {

constexpr std::string_view kCodecScript =
#include "codec_page.js.inc"
    ;

constexpr std::array<std::string_view, 3> kSpeeds{"encode_mb_s", "decode_mb_s", "verify_mb_s"};

class CodecReport final : public Report {
 public:
  using Render = std::string (*)(const Value& summary);

  CodecReport(Sink& sink, Render render) : sink_(sink), render_(render) {}

  Status add(std::span<const Record> /*records*/) override { return {}; }
  Status finish(const Summary& summary) override {
    return sink_.append(as_bytes(render_(summary_value(summary))));
  }

 private:
  Sink& sink_;
  Render render_;
};

std::span<const Value> codecs_in(const Value& summary) {
  const auto* codecs = summary["codecs"].get<List>();
  return codecs != nullptr ? std::span(*codecs) : std::span<const Value>();
}

double number(const Value& value) { return value.number().value_or(0); }

/// Without a fraction, unless that would leave 0.
std::string rate_text(const Value& speed) {
  const double rate = number(speed["median"]);
  return rate < 1 ? fmt::format("{:.2g}", rate) : fmt::format("{:.0f}", rate);
}

std::string table_row(const Value& codec) {
  std::string row = fmt::format("{}{} {:<66}{:>11}", codec["best"].is_true() ? '*' : ' ',
                                codec["best_exact"].is_true() ? '=' : ' ', codec["flags"].text(),
                                to_json(codec["bytes"]));
  for (const std::string_view name : kSpeeds) {
    const Value& speed = codec[name];
    const double spread =
        50 * (number(speed["max"]) - number(speed["min"])) / std::max(number(speed["median"]), 0.1);
    row += fmt::format("{:>8} ±{:>2.0f}%", rate_text(speed), spread);
  }
  return row + fmt::format("  {:.3g}{}\n", number(codec["max_error"]),
                           codec["keeps_nodata"].is_true() ? "" : ", nodata lost");
}

std::string as_table(const Value& summary) {
  if (codecs_in(summary).empty()) return "";
  std::string text =
      fmt::format("   {:<66}{:>11}{:>13}{:>13}{:>13}  {}\n", "talus convert", "bytes",
                  "encode MB/s", "decode MB/s", "verify MB/s", "worst error");
  for (const Value& codec : codecs_in(summary)) text += table_row(codec);
  return text +
         "*  nothing is both smaller and faster to decode\n=  the same among the choices that keep "
         "every height exactly\n";
}

/// On two lines, as a shell takes them, if it would not fit a terminal.
std::string command_with(std::string_view flags) {
  constexpr std::size_t kRoom = 62;
  if (flags.size() <= kRoom) return fmt::format("talus convert {}", flags);
  const std::size_t cut = flags.rfind(" --", kRoom);
  return fmt::format("talus convert {} \\\n   {}", flags.substr(0, cut), flags.substr(cut));
}

std::string as_answer(const Value& summary) {
  const auto* choices = summary["choices"].get<Fields>();
  if (choices == nullptr) return "";
  if (choices->empty()) return "No codec keeps these rasters as they are; try --max-error.\n";
  const auto size = [](const Value& bytes) {
    return format_size(static_cast<std::uint64_t>(number(bytes)));
  };
  const Value& corpus = summary["corpus"];
  std::string text = fmt::format("The corpus takes {} now, and {} as plain samples.\n\n",
                                 size(corpus["bytes"]), size(corpus["sample_bytes"]));
  for (const auto& [name, choice] : *choices) {
    const double error = number(choice["max_error"]);
    text += fmt::format(
        "{}: about {} in all, a ratio of {:.2f}, {}\n  {}\n  writes {} MB/s and "
        "reads {} MB/s\n\n",
        name == "fastest"    ? "Fastest to read"
        : name == "smallest" ? "Smallest"
                             : "Balanced",
        size(choice["projected_bytes"]), number(choice["ratio"]),
        error == 0 ? "exact" : fmt::format("within {:.2g} m", error),
        command_with(choice["flags"].text()), rate_text(choice["encode_mb_s"]),
        rate_text(choice["decode_mb_s"]));
  }
  return text;
}

// No field holds a user's text. The flags come after the command, since "--to" would be a formula.
std::string as_csv(const Value& summary) {
  std::string text = "format,dtype,level,bytes";
  for (const std::string_view name : kSpeeds) text += fmt::format(",{0},{0}_min,{0}_max", name);
  text += ",max_error,keeps_nodata,best,best_exact,command\n";
  for (const Value& codec : codecs_in(summary)) {
    text += fmt::format("{},{},{},{}", codec["format"].text(), codec["dtype"].text(),
                        codec["level"].is_null() ? "" : to_json(codec["level"]),
                        to_json(codec["bytes"]));
    for (const std::string_view name : kSpeeds) {
      text += fmt::format(",{},{},{}", number(codec[name]["median"]), number(codec[name]["min"]),
                          number(codec[name]["max"]));
    }
    text += fmt::format(",{},{},{},{},talus convert {}\n", number(codec["max_error"]),
                        codec["keeps_nodata"].is_true(), codec["best"].is_true(),
                        codec["best_exact"].is_true(), codec["flags"].text());
  }
  return text;
}

std::string as_page(const Value& summary) {
  return page_opening("Talus: codecs compared") + to_json(summary) + page_closing(kCodecScript);
}

}  // namespace

std::unique_ptr<Report> make_codec_table(const ReportSetup& setup) {
  return std::make_unique<CodecReport>(setup.sink, as_table);
}

std::unique_ptr<Report> make_codec_answer(const ReportSetup& setup) {
  return std::make_unique<CodecReport>(setup.sink, as_answer);
}

std::unique_ptr<Report> make_codec_csv(const ReportSetup& setup) {
  return std::make_unique<CodecReport>(setup.sink, as_csv);
}

std::unique_ptr<Report> make_codec_page(const ReportSetup& setup) {
  return std::make_unique<CodecReport>(setup.sink, as_page);
}

}  // namespace talus
