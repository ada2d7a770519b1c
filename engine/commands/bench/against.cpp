#include "commands/bench/against.h"

#include <map>

#include "core/json_reader.h"
#include "core/text.h"
#include "report/kinds.h"
#include "report/merge.h"
#include "store/store.h"

namespace talus {
namespace {

double number_in(const Value& value) { return value.number().value_or(0); }

/// A report of 1.2 states one size of the sample for all of its trials.
double plain_bytes_of(const Value& trial, const Value& summary) {
  return trial["sample_bytes"].number().value_or(number_in(summary["sample_bytes"]));
}

/// The repeats of one run agree better than two runs do, and short times agree least.
bool is_beyond_noise(const Value& before, const Value& after, double plain_bytes) {
  constexpr double kBetweenRuns = 1.25;
  constexpr double kShortestSeconds = 0.002;
  const auto is_faster = [&](const Value& one, const Value& other) {
    const double best = number_in(other["max"]);
    return number_in(one["min"]) > kBetweenRuns * best &&
           plain_bytes / (best * 1e6) > kShortestSeconds;
  };
  return is_faster(before, after) || is_faster(after, before);
}

}  // namespace

Result<Value> earlier_results(Run& run, const std::string& path) {
  Value summary;
  const Status read = [&]() -> Status {
    const auto source = TRY(open_file(run, path));
    return for_each_line(*source, [&](std::string_view line) -> Status {
      if (trim(line).empty()) return {};
      Allowance memory(run.memory());
      summary = Value(TRY(parse_json(line, memory))["summary"]);
      return {};
    });
  }();
  if (!read)
    return bad_usage("--against cannot read {}: {}", printable(path), read.error().message);
  if (summary["codecs"].get<List>() != nullptr) return summary;
  return bad_usage("{} is no .jsonl report of a finished talus bench", printable(path));
}

void hold_against(const Value& earlier, Summary& summary) {
  const Value now(summary.details);
  std::map<std::string, const Value*> unmatched;
  for (const Value& trial : *earlier["codecs"].get<List>())
    unmatched[name_of_trial(trial)] = &trial;
  List changes;
  std::uint64_t compared = 0;
  bool is_same_sample = true;
  const List& trials = *now["codecs"].get<List>();
  for (const Value& after : trials) {
    const auto match = unmatched.extract(name_of_trial(after));
    if (!match) continue;
    ++compared;
    const Value& before = *match.mapped();
    const auto add = [&](std::string_view measure, double was, double is) {
      changes.emplace_back(
          Fields{{"trial", match.key()}, {"measure", measure}, {"before", was}, {"after", is}});
    };
    const double plain = plain_bytes_of(after, now);
    is_same_sample = is_same_sample && plain == plain_bytes_of(before, earlier);
    const double was = plain_bytes_of(before, earlier) / std::max(number_in(before["bytes"]), 1.0);
    if (const double is = plain / number_in(after["bytes"]); std::abs(is - was) > 0.001 * was)
      add("ratio", was, is);
    if (before["max_error"].number() != after["max_error"].number())
      add("max_error", number_in(before["max_error"]), number_in(after["max_error"]));
    for (const std::string_view speed : {"encode_mb_s", "decode_mb_s"}) {
      if (is_beyond_noise(before[speed], after[speed], plain))
        add(speed, number_in(before[speed]["median"]), number_in(after[speed]["median"]));
    }
  }
  if (!is_same_sample) summary.notes.emplace_back("the earlier report is of another sample");
  if (earlier["processor"].text() != now["processor"].text())
    summary.notes.emplace_back("the earlier report does not name this processor");
  summary.details.push_back({"against", Fields{{"compared", compared},
                                               {"new", trials.size() - compared},
                                               {"gone", unmatched.size()},
                                               {"changes", std::move(changes)}}});
}

}  // namespace talus
