#include "report/merge.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "core/byte_reader.h"
#include "core/json_reader.h"
#include "core/text.h"
#include "report/record_json.h"
#include "report/report.h"

namespace talus {

Status for_each_line(const Source& source, const std::function<Status(std::string_view)>& visit) {
  constexpr std::size_t kLongestLine = 16 * kMiB;
  if (const std::string_view head = as_text(source.head());
      head.starts_with("\xFF\xFE") || head.starts_with("\xFE\xFF")) {
    return fail(Code::invalid_magic, "it is UTF-16; write it with --report, or save it as UTF-8");
  }
  std::string line;
  TRY(StreamReader(source).scan(source.size(), "the report", [&](Bytes piece) -> Status {
    std::string_view text = as_text(piece);
    for (auto end = text.find('\n'); end != std::string_view::npos; end = text.find('\n')) {
      TRY(visit(line += text.substr(0, end)));
      line.clear();
      text.remove_prefix(end + 1);
    }
    line += text;
    return line.size() > kLongestLine
               ? fail(Code::limit_exceeded, "a line is longer than {}", format_size(kLongestLine))
               : Status();
  }));
  return visit(line);
}

namespace {

/// Publishes a report's records, and returns its summary.
Result<Summary> replay(Run& run, const std::string& path) {
  const auto source = TRY(open_file(run, path));
  std::optional<Summary> summary;
  Summary counted;
  std::uint64_t number = 0;
  const auto take = [&](std::string_view line) -> Status {
    if (const auto start = trim(line.substr(start_of_text(line).mark_length));
        start.starts_with('[') || start == "{") {
      return fail(
          Code::invalid_field_value,
          "this is {}, and a report has one record on each line; jq -c '{}' makes that of it",
          start == "{" ? "indented JSON" : "a JSON array", start == "{" ? "." : ".[]");
    }
    Allowance memory(run.memory());
    const Value value = TRY(parse_json(line, memory));
    if (summary) return fail(Code::trailing_bytes, "it goes on after the summary");
    if (!value["summary"].is_null()) {
      summary = TRY(parse_summary(value["summary"]));
      return {};
    }
    const Record record = TRY(parse_record(value));
    counted.add(record);
    run.publish({&record, 1});
    return {};
  };
  TRY(for_each_line(*source, [&](std::string_view line) {
    ++number;
    Status status = trim(line).empty() ? Status() : take(line);
    if (!status) status.error().message.insert(0, fmt::format("line {}: ", number));
    return status;
  }));
  if (!summary) return fail(Code::truncated, "it has no summary, so its run is unfinished");
  if (summary->by_verdict != counted.by_verdict) {
    return fail(Code::inconsistent_field, "its summary ({}) disagrees with its records ({})",
                tally_of(*summary), tally_of(counted));
  }
  // Talus 1.0 wrote no time into a report, and a copy may have lost the file's.
  const std::int64_t written = source->stamp().modified / 1'000'000'000;
  summary->started = std::min(written, summary->started.value_or(written));
  return std::move(*summary);
}

class Merger {
 public:
  explicit Merger(Run& run) : run_(run) {}

  void add(const std::string& path) {
    const Result<Summary> part = replay(run_, path);
    if (!part) return problems_.push_back(fmt::format("{}: {}", path, part.error().message));
    const Shard shard = part->shard.value_or(Shard{});
    if (!first_) first_ = *part;
    if (part->command != first_->command || shard.count != shard_count()) {
      return problems_.push_back(fmt::format("{} is from another run: {} in {}, not {} in {}", path,
                                             part->command, count_of(shard.count, "shard"),
                                             first_->command, shard_count()));
    }
    if (const auto [other, is_new] = reports_.emplace(shard.index, path); !is_new) {
      problems_.push_back(
          fmt::format("shard {} is repeated: {} and {}", shard.index, other->second, path));
    }
    if (!part->complete()) {
      problems_.push_back(fmt::format("shard {} is unfinished: {}", shard.index,
                                      part->error.empty() ? "it was stopped" : part->error));
    }

    // Machines may mount one store in different places.
    if (!part->scope.empty() && !first_->scope.empty() && part->scope != first_->scope) {
      doubts_.push_back(
          fmt::format("the reports seem to be of different files: {} is of {}, not of {}", path,
                      fmt::join(part->scope, " "), fmt::join(first_->scope, " ")));
    }
    by_start_.emplace(*part->started, path);
    Summary& total = run_.summary();
    total.strict |= part->strict;
    total.bytes_read += part->bytes_read;
    total.seconds = std::max(total.seconds, part->seconds);  // shards run side by side
    for (const std::string& note : part->notes) {
      total.notes.push_back(fmt::format("shard {}: {}", shard.index, note));
    }
  }

  Status finish() {
    constexpr std::size_t kMostListed = 20;
    std::vector<std::uint32_t> missing;
    for (std::uint32_t index = 0; first_ && index < shard_count() && missing.size() < kMostListed;
         ++index) {
      if (!reports_.contains(index)) missing.push_back(index);
    }
    if (!missing.empty()) {
      problems_.push_back(fmt::format("{} of {} missing: {}",
                                      count_of(shard_count() - reports_.size(), "shard"),
                                      shard_count(), fmt::join(missing, ", ")));
    }
    note_different_nights();
    std::ranges::move(doubts_,
                      std::back_inserter(run_.summary().strict ? problems_ : run_.summary().notes));
    return problems_.empty() ? Status()
                             : fail(Code::inconsistent_field, "{}", fmt::join(problems_, "; "));
  }

 private:
  /// Tasks may wait in a queue for hours.
  void note_different_nights() {
    constexpr std::int64_t kHalfDay = 12 * 3600;
    if (by_start_.empty()) return;
    const auto& [first, oldest] = *by_start_.begin();
    const auto& [last, newest] = *by_start_.rbegin();
    if (last - first < kHalfDay) return;
    doubts_.push_back(
        fmt::format("the reports seem to be from different nights: {} is from {}, and {} from {}",
                    oldest, format_time(first), newest, format_time(last)));
  }

  [[nodiscard]] std::uint32_t shard_count() const {
    return first_ && first_->shard ? first_->shard->count : 1;
  }

  Run& run_;
  std::optional<Summary> first_;
  std::map<std::uint32_t, std::string> reports_;
  std::map<std::int64_t, std::string> by_start_;
  std::vector<std::string> problems_;
  std::vector<std::string> doubts_;  // which are problems if the run is strict
};

}  // namespace

Status merge(Run& run, const std::vector<std::string>& reports) {
  Merger merger(run);
  for (const std::string& path : reports) {
    merger.add(path);
    TRY(run.check());
  }
  return merger.finish();
}

}  // namespace talus
