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

double number(const Value& value) { return value.number().value_or(0); }

/// Without a fraction, unless that would leave 0.
std::string rate_text(const Value& speed) {
  const double rate = number(speed["median"]);
  return rate < 1 ? fmt::format("{:.2g}", rate) : fmt::format("{:.0f}", rate);
}

bool is_of_bytes(const Value& trial) { return trial["flags"].is_null(); }

std::string table_row(const Value& codec, std::size_t width) {
  std::string row = fmt::format("{}{} {:<{}}{:>11}", codec["best"].is_true() ? '*' : ' ',
                                codec["best_exact"].is_true() ? '=' : ' ', name_of_trial(codec),
                                width, to_json(codec["bytes"]));
  for (const std::string_view name : kSpeeds) {
    const Value& speed = codec[name];
    const double spread =
        50 * (number(speed["max"]) - number(speed["min"])) / std::max(number(speed["median"]), 0.1);
    if (!speed.is_null()) row += fmt::format("{:>8} ±{:>2.0f}%", rate_text(speed), spread);
  }
  if (is_of_bytes(codec)) {
    row += fmt::format("{:>7.2f}{}", number(codec["sample_bytes"]) / number(codec["bytes"]),
                       codec["in_a_format"].is_true() ? "" : " +");
    return row + '\n';
  }
  return row + fmt::format("  {:.3g}{}\n", number(codec["max_error"]),
                           codec["keeps_nodata"].is_true() ? "" : ", nodata lost");
}

std::string table_of_trials(std::span<const Value> trials) {
  std::size_t width = 13;
  for (const Value& trial : trials) width = std::max(width, name_of_trial(trial).size());
  const bool of_bytes = is_of_bytes(trials.front());
  std::string text = fmt::format(
      "   {:<{}}{:>11}{:>13}{:>13}{}\n", of_bytes ? "codec" : "talus convert", width, "bytes",
      "encode MB/s", "decode MB/s", of_bytes ? "  ratio" : "  verify MB/s  worst error");
  for (const Value& trial : trials) text += table_row(trial, width);
  text +=
      "*  nothing is both smaller and faster to decode\n=  the same among those that lose "
      "nothing\n";
  const bool has_novelty = std::ranges::any_of(trials, [](const Value& trial) {
    return is_of_bytes(trial) && !trial["in_a_format"].is_true();
  });
  return has_novelty ? text + "+  no format stores this filter\n" : text;
}

/// The table of --codecs is the answer itself.
std::string as_table(const Value& summary) {
  const auto trials = summary["codecs"].items();
  return trials.empty() || is_of_bytes(trials.front()) ? "" : table_of_trials(trials);
}

std::string changes_in(const Value& against) {
  const auto* changes = against["changes"].get<List>();
  if (changes == nullptr) return "";
  std::string text =
      fmt::format("Against the earlier report: {} beyond the noise in {}; {} new, {} gone.\n",
                  count_of(changes->size(), "change"),
                  count_of(static_cast<std::uint64_t>(number(against["compared"])), "trial"),
                  to_json(against["new"]), to_json(against["gone"]));
  for (const Value& change : *changes) {
    text +=
        fmt::format("  {}: {} from {:.4g} to {:.4g}\n", change["trial"].text(),
                    change["measure"].text(), number(change["before"]), number(change["after"]));
  }
  return text;
}

/// On two lines, as a shell takes them, if it would not fit a terminal.
std::string command_with(std::string_view flags) {
  constexpr std::size_t kRoom = 62;
  if (flags.size() <= kRoom) return fmt::format("talus convert {}", flags);
  const std::size_t cut = flags.rfind(" --", kRoom);
  return fmt::format("talus convert {} \\\n   {}", flags.substr(0, cut), flags.substr(cut));
}

std::string advice_in(const Value& summary) {
  const auto* choices = summary["choices"].get<Fields>();
  if (choices == nullptr)
    return summary["codecs"].items().empty() ? "" : table_of_trials(summary["codecs"].items());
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
        "{}: {} ({} to {}), a ratio of {:.2f}\n  {}\n  {}; writes {} MB/s and reads {} MB/s\n{}\n",
        name == "fastest"    ? "Fastest to read"
        : name == "smallest" ? "Smallest"
                             : "Balanced",
        size(choice["projected_bytes"]), size(choice["projected_low"]),
        size(choice["projected_high"]), number(choice["ratio"]),
        command_with(choice["flags"].text()),
        error == 0 ? "exact" : fmt::format("within {:.2g} m", error),
        rate_text(choice["encode_mb_s"]), rate_text(choice["decode_mb_s"]),
        choice["caveat"].is_null() ? "" : fmt::format("  {}\n", choice["caveat"].text()));
  }
  return text;
}

std::string as_answer(const Value& summary) {
  return advice_in(summary) + changes_in(summary["against"]);
}

// A codec's name holds only letters, digits, _ and a level.
// The flags come after the command, since "--to" would be a formula.
std::string as_csv(const Value& summary) {
  std::string text = "format,dtype,level,bytes";
  for (const std::string_view name : kSpeeds) text += fmt::format(",{0},{0}_min,{0}_max", name);
  text +=
      ",max_error,keeps_nodata,best,best_exact,command,rmse,bias,codec,filter,input,sample_bytes\n";
  for (const Value& codec : summary["codecs"].items()) {
    text += fmt::format("{},{},{},{}", codec["format"].text(), codec["dtype"].text(),
                        codec["level"].is_null() ? "" : to_json(codec["level"]),
                        to_json(codec["bytes"]));
    for (const std::string_view name : kSpeeds) {
      text += codec[name].is_null()
                  ? ",,,"
                  : fmt::format(",{},{},{}", number(codec[name]["median"]),
                                number(codec[name]["min"]), number(codec[name]["max"]));
    }
    text += fmt::format(",{},{},{},{},{}{}", number(codec["max_error"]),
                        codec["keeps_nodata"].is_true(), codec["best"].is_true(),
                        codec["best_exact"].is_true(), is_of_bytes(codec) ? "" : "talus convert ",
                        codec["flags"].text());
    text += fmt::format(",{},{},{},{},{},{}\n", number(codec["rmse"]), number(codec["bias"]),
                        codec["codec"].text(), codec["filter"].text(), codec["input"].text(),
                        to_json(codec["sample_bytes"]));
  }
  return text;
}

std::string as_page(const Value& summary) {
  return page_opening("Talus: codecs compared") + to_json(summary) + page_closing(kCodecScript);
}

}  // namespace

std::string name_of_trial(const Value& trial) {
  if (!is_of_bytes(trial)) return std::string(trial["flags"].text());
  const std::string_view filter = trial["filter"].text();
  return fmt::format("{} on {}", trial["codec"].text(),
                     filter == "none" ? trial["input"].text() : filter);
}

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
