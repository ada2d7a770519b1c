#include "store/staged_outputs.h"

#include <fcntl.h>

#include <unistd.h>
#include <filesystem>

#include "core/byte_reader.h"
#include "core/path.h"
#include "store/disk.h"
#include "store/store.h"

namespace talus {
namespace {

Result<bool> have_same_bytes(const std::string& first, const std::string& second,
                             const Context& context) {
  const auto one = open_file(context, first).value_or(nullptr);
  const auto other = open_file(context, second).value_or(nullptr);
  if (!one || !other || one->size() != other->size()) return false;
  for (StreamReader ours(*one), theirs(*other); ours.remaining() > 0;) {
    const std::size_t length = std::min<std::uint64_t>(kBlockSize, ours.remaining());
    if (as_text(TRY(ours.take(length, first)).rest()) !=
        as_text(TRY(theirs.take(length, second)).rest()))
      return false;
  }
  return true;
}

}  // namespace

OutputPaths OutputPaths::of_file(std::string_view path) {
  return {.folder = std::string(folder_of(path)),
          .name = [name = std::string(file_name(path))](std::size_t) { return name; }};
}

std::string OutputPaths::path(std::size_t index) const { return join_path(folder, name(index)); }

StagedOutputs::StagedOutputs(OutputArea& area, OutputPaths paths, const Context& context)
    : area_(area),
      paths_(std::move(paths)),
      context_(context),
      staged_(paths_.owns_folder ? 1 : paths_.count) {
  const std::string_view beside = !area.is_final()     ? area.folder()
                                  : paths_.owns_folder ? folder_of(paths_.folder)
                                                       : paths_.folder;
  for (std::string& path : staged_) path = join_path(beside, area.temporary_name());
}

StagedOutputs::~StagedOutputs() {
  std::error_code ignored;
  for (const std::string& path : staged_) std::filesystem::remove_all(path, ignored);
}

std::string StagedOutputs::staged_path(std::size_t index) const {
  return paths_.owns_folder ? join_path(staged_[0], paths_.name(index)) : staged_[index];
}

Status StagedOutputs::write(std::size_t index, const Fill& fill) {
  const auto draft =
      TRY(create_file(context_, paths_.path(index),
                      {.temporary = staged_path(index), .area = &area_, .context = &context_}));
  TRY(fill(draft->sink()));
  bytes_ += draft->sink().size();
  return draft->hand_over();
}

Result<FileStamp> StagedOutputs::stamp(std::size_t index) const {
  if (const auto found = stamp_of(staged_path(index))) return *found;
  return fail(Code::io_error, "something removed the temporary file for {} while it was written",
              paths_.path(index));
}

Result<FileStamp> StagedOutputs::final_stamp(std::size_t index) const {
  const std::string path = paths_.path(index);
  auto stamp = final_stamps_.empty() ? std::nullopt : final_stamps_[index];
  if (!stamp) stamp = TRY(context_.store_of(path).look_at(path));
  if (!stamp) return fail(Code::io_error, "cannot find the finished file {}", path);
  return *stamp;
}

Result<bool> StagedOutputs::equal_what_is_there() const {
  for (std::size_t index = 0; index < paths_.count; ++index) {
    if (!TRY(have_same_bytes(staged_path(index), paths_.path(index), context_))) return false;
  }
  return true;
}

Status StagedOutputs::commit_one(std::size_t index, const MayReplace& may_replace) {
  const std::string path = paths_.path(index);
  Store& store = context_.store_of(path);
  final_stamps_[index] = TRY(store.publish(staged_path(index), path, Draft::Existing::keep));
  if (final_stamps_[index]) return {};
  TRY(may_replace(path));
  ++replaced_;
  final_stamps_[index] = TRY(store.publish(staged_path(index), path, Draft::Existing::replace));
  return {};
}

/// A bucket cannot set a file aside, so the old samples go, unless their header stays as it is.
Status StagedOutputs::upload_pair(std::size_t first, const MayReplace& may_replace) {
  const std::string samples = paths_.path(first);
  for (const std::size_t index : {first, first + 1}) TRY(may_replace(paths_.path(index)));
  if (TRY(context_.store_of(samples).look_at(samples)) &&
      !TRY(have_same_bytes(staged_path(first + 1), paths_.path(first + 1), context_)))
    TRY(remove_file(context_, samples));
  TRY(commit_one(first + 1, may_replace));
  return commit_one(first, may_replace);
}

/// A header alone is harmless, but samples under another's header are misread. So the old samples
/// go first, and the new ones come last.
Status StagedOutputs::commit_pair(std::size_t first, const MayReplace& may_replace) {
  std::vector<std::array<std::string, 2>> moves;
  for (const std::size_t index : {first, first + 1}) {
    const std::string path = paths_.path(index);
    if (!stamp_of(path, Links::keep)) continue;
    TRY(may_replace(path));
    TRY(prepare_to_replace(staged_path(index), path));
    moves.push_back({path, join_path(paths_.folder, area_.temporary_name())});
  }
  const std::size_t set_aside = moves.size();
  for (const std::size_t index : {first + 1, first})
    moves.push_back({staged_path(index), paths_.path(index)});
  for (std::size_t done = 0; done < moves.size(); ++done) {
    const Result<bool> moved = rename_if_free(moves[done][0], moves[done][1]);
    if (moved.value_or(false)) continue;
    const Failure failure =
        moved ? fail(Code::output_collision, "{} was written during this run, for another input",
                     moves[done][1])
              : Failure(moved.error());
    while (done-- > 0) std::ignore = std::rename(moves[done][1].c_str(), moves[done][0].c_str());
    return failure;
  }
  for (const auto& move : std::span(moves).first(set_aside)) unlink(move[1].c_str());
  replaced_ += set_aside;
  return {};
}

Result<Committed> StagedOutputs::commit(const MayReplace& may_replace) {
  if (area_.is_final() && paths_.owns_folder && TRY(rename_if_free(staged_[0], paths_.folder))) {
    staged_.clear();
    return Committed::as_one_folder;
  }
  final_stamps_.resize(paths_.count);
  const auto step = !paths_.has_headers ? &StagedOutputs::commit_one
                    : area_.is_final()  ? &StagedOutputs::commit_pair
                                        : &StagedOutputs::upload_pair;
  const std::size_t stride = paths_.has_headers ? 2 : 1;
  if (area_.is_final() || !paths_.owns_folder) {
    for (std::size_t index = 0; index < paths_.count; index += stride)
      TRY((this->*step)(index, may_replace));
    if (area_.is_final() && !paths_.owns_folder) staged_.clear();
    return Committed::one_by_one;
  }
  std::deque<Delivery> uploads;
  for (std::size_t index = 0; index < paths_.count; index += stride)
    uploads.push_back(area_.send_on(0, std::bind_front(step, this, index, std::cref(may_replace))));
  for (const Delivery& upload : uploads) upload.wait();
  for (const Delivery& upload : uploads) TRY(Status(upload.get()));
  return Committed::one_by_one;
}

}  // namespace talus
