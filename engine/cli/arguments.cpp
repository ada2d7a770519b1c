#include "cli/arguments.h"

#include <getopt.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "cli/help.h"
#include "cli/screen.h"
#include "core/option_values.h"
#include "core/text.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// On each line, Talus's word and then those that stand for it.

constexpr std::string_view kNearMeanings = R"(
inspect info gdalinfo stat stats
verify check validate scan sweep
convert translate export transcode
compare diff cmp
mosaic warp stitch join reproject crop clip resize
tiles pyramid tiler
serve view preview show
repair fix heal restore
--to -of -f --output-format --type
--output --out --outdir
--crs -t_srs --srs --epsg --proj
--input-crs -s_srs -a_srs
--bounds -te --bbox --extent
--spacing -tr --resolution --res
--resample -r --resampling
--zoom -z --min-zoom --max-zoom --minzoom --maxzoom
--jobs --threads --workers
--overwrite --force
--compression --compress)";

/// The letters to add, drop or change.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t least =
          std::min({row[i] + 1, row[i - 1] + 1, diagonal + (letter == b[i - 1] ? 0 : 1)});
      diagonal = std::exchange(row[i], least);
    }
  }
  return row.back();
}

/// The known command or flag that a word most likely means, or nothing.
std::string likely_meaning(std::string_view word, std::span<const std::string> known) {
  const std::string lower = to_lower(word);
  if (const std::string_view meant = stood_for(kNearMeanings, lower);
      std::ranges::count(known, meant) > 0)
    return std::string(meant);
  const auto distance = std::bind_front(edit_distance, lower);
  const auto nearest = std::ranges::min_element(known, {}, distance);
  return nearest != known.end() && distance(*nearest) <= std::min<std::size_t>(2, lower.size() / 3)
             ? *nearest
             : "";
}

ExitCode print(std::string_view text) { return Screen().print(text) ? kNotDone : kPassed; }

ExitCode refuse(std::string_view problem, std::string_view command = "") {
  complain(fmt::format("{} (see talus {}{}--help)", problem, command, command.empty() ? "" : " "));
  return kNotDone;
}

std::string no_such(std::string_view word, std::span<const std::string> known) {
  const std::string meant = likely_meaning(word, known);
  return fmt::format("there is no {}{}", printable(word),
                     meant.empty() ? "" : "; did you mean " + meant + '?');
}

/// A command's table in the form that getopt_long takes.
class OptionScanner {
 public:
  explicit OptionScanner(const Options& table) {
    for (const Option& row : table.rows()) {
      for (const std::string_view name : split(row.names, ',')) {
        if (!name.starts_with("--"))
          letters_ += fmt::format("{}{}", name[1], row.shape.empty() ? "" : ":");
        if (name.starts_with("--"))
          long_ones_.push_back(
              {&*name.begin() + 2, row.shape.empty() ? optional_argument : required_argument});
      }
      names_.emplace_back(row.name());
    }
    long_ones_.insert(long_ones_.end(), {{"help", no_argument, nullptr, 'h'}, {}});
  }

  /// False if the help is asked for. The first word is the command's name.
  // NOLINTBEGIN(concurrency-mt-unsafe): there is no other thread yet
  Result<bool> scan(std::span<char*> words, Command& command) const {
    Status status;
    while (true) {
      const std::string_view word = std::cmp_less(optind, words.size()) ? words[optind] : "";
      const std::string_view name = word.substr(0, word.find('='));
      int index = 0;
      const int found = getopt_long(static_cast<int>(words.size()), words.data(), letters_.c_str(),
                                    long_ones_.data(), &index);
      if (found == -1) break;
      if (found == 'h') return false;
      if (found == 1) command.paths.emplace_back(optarg);
      if (!status || found == 1) continue;
      // getopt_long takes any start of a name, which a later option could make ambiguous.
      if (found == '?' || (found == 0 && name.substr(2) != long_ones_[index].name)) {
        status = bad_usage("{}", no_such(name, names_));
      } else if (found == ':') {
        status = bad_usage("{} needs a value", printable(name));

      } else {
        command.options.emplace_back(
            found == 0 ? std::string(name) : std::string(1, static_cast<char>(found)),
            optarg != nullptr ? optarg : "");
      }
    }
    command.paths.insert(command.paths.end(), words.begin() + optind, words.end());
    return status.map([] { return true; });
  }
  // NOLINTEND(concurrency-mt-unsafe)

 private:
  std::string letters_ = "-:h";  // the operands come in their turn, and nothing is printed
  std::vector<option> long_ones_;
  std::vector<std::string> names_{"--help"};
};

}  // namespace

std::variant<Command, ExitCode> parse_arguments(std::vector<char*> words) {
  if (words.empty()) return std::max(print(overview_page()), kNotDone);
  std::string_view first = words[0];
  if (first == "--version")
    return print(fmt::format("talus {}\nsimd: {}\n", version(), kernels::simd_target()));
  const bool wants_help = first == "help" || first == "--help" || first == "-h";
  if (wants_help) first = words.size() > 1 ? words[1] : "";
  const CommandKind* kind = find_command(first);
  if (kind == nullptr && wants_help) return print(overview_page());
  if (kind == nullptr) {
    std::vector<std::string> names;
    for (const CommandKind* known : all_commands()) names.emplace_back(known->name);
    return refuse(no_such(first, names));
  }

  Invocation trial(*kind);
  Command command{std::string(kind->name)};
  const Result<bool> is_asked =
      wants_help ? false : OptionScanner(trial.table).scan(words, command);
  if (is_asked == false) return print(help_page(trial));
  // A flag is no wonder if the command was the wrong one.
  const Status usable = is_asked ? trial.take(command.paths, command.options)
                                 : trial.check_meaning_of(command.paths).and_then([&] {
                                     return is_asked.map([](bool) {});
                                   });
  if (!usable) return refuse(usable.error().message, kind->name);
  return command;
}

}  // namespace talus
