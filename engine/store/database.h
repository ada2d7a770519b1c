// SQLite with errors as values.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/bytes.h"
#include "core/result.h"
#include "core/source.h"

struct sqlite3;
struct sqlite3_stmt;

namespace talus {

class Database;

/// What a connection reads from. It must stay in its place for as long as the connection is used.
struct DatabaseFile {
  const Source& source;
  Status status;  ///< of the last read that failed
};

class Statement {
 public:
  /// Starts over with these values for the question marks. They must outlive the last `next`.
  template <class... Values>
  Statement& with(const Values&... values) {
    restart();
    [[maybe_unused]] int position = 0;
    (bind(++position, values), ...);
    return *this;
  }

  /// Whether there is another row.
  Result<bool> next();

  /// For a statement whose rows do not matter.
  Status run();

  [[nodiscard]] std::int64_t integer(int column) const;
  [[nodiscard]] std::string_view text(int column) const;

 private:
  friend class Database;

  void restart();
  void bind(int position, std::int64_t value);
  void bind(int position, std::string_view text);
  void bind(int position, Bytes blob);

  const Database* database_ = nullptr;
  std::shared_ptr<sqlite3_stmt> statement_;
};

/// Fails if the file is shorter than its header says: SQLite would take what is cut off for zeros.
Result<std::uint64_t> length_of_database(const Source& file);

/// One thread may use it at a time.
class Database {
 public:
  /// How messages speak of it.
  struct Role {
    std::string name;
    std::string_view advice;  ///< for when it is damaged
    Code damage = Code::io_error;
  };

  /// For a database that anyone may have made. `source` must outlive the result.
  static Result<std::unique_ptr<Database>> read(const Source& source, Role role);
  /// The file must exist. An empty path gives a new database in memory. Where another program
  /// holds the file, the error's reaction is to stop the run.
  static Result<std::unique_ptr<Database>> open(const std::string& path, Role role);

  Status execute(const char* sql);
  Result<Statement> prepare(const char* sql);

  /// The first column of the first row.
  Result<std::int64_t> integer(const char* sql);

  /// Makes `test` callable from SQL as `name(text)`. It must outlive that use.
  Status define(const char* name, const std::function<bool(std::string_view)>& test);

  /// The bytes of the database's file.
  [[nodiscard]] std::string image() const;
  /// The same in pieces, as they are on the disk. Opening the file again would end its locks.
  Status scan_file(std::size_t piece_bytes, const std::function<Status(Bytes)>& visit);
  /// Gives a database in memory this content.
  Status take_image(Bytes image);

  [[nodiscard]] Failure damaged(std::string_view cause) const;

 private:
  friend class Statement;

  [[nodiscard]] Failure explain() const;

  Role role_;
  std::optional<DatabaseFile> source_;
  std::uint64_t steps_left_ = 0;
  std::shared_ptr<void> folder_;  // kept open if the file is named through it
  std::shared_ptr<sqlite3> connection_;
};

}  // namespace talus
