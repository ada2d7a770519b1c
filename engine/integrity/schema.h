// The tables of a baseline, and how each version becomes the next. docs/sweeps.md describes them.
#pragma once

#include <cstdint>

namespace talus {

inline constexpr std::int64_t kApplicationId = 0x54616C73;  // "Tals"
inline constexpr std::int64_t kSchemaVersion = 3;

inline constexpr const char* kSchema1 = R"(
  CREATE TABLE store (
    root     TEXT    NOT NULL,
    files    INTEGER NOT NULL,
    swept_ns INTEGER NOT NULL
  );
  CREATE TABLE files (
    path       TEXT    PRIMARY KEY,
    size       INTEGER NOT NULL,
    mtime_ns   INTEGER NOT NULL,
    xxh3_128   BLOB    NOT NULL,
    rotten     INTEGER NOT NULL,
    checked_ns INTEGER NOT NULL,
    seal       INTEGER NOT NULL
  ) WITHOUT ROWID;
  INSERT INTO store VALUES ('', 0, 0);
)";

/// A row whose new columns are at their defaults keeps its seal. Version 1 noted when it found rot,
/// and so lost when the file was last sound.
inline constexpr const char* kToSchema2 = R"(
  ALTER TABLE files ADD COLUMN crc32 INTEGER NOT NULL DEFAULT -1;
  ALTER TABLE files ADD COLUMN hollow INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE files ADD COLUMN damage_xxh3_128 BLOB NOT NULL DEFAULT x'';
  ALTER TABLE files ADD COLUMN sound_ns INTEGER NOT NULL DEFAULT 0;
  CREATE TABLE share (number INTEGER NOT NULL, count INTEGER NOT NULL);
  PRAGMA user_version = 2;
)";

inline constexpr const char* kToSchema3 = R"(
ALTER TABLE files ADD COLUMN doubt INTEGER NOT NULL DEFAULT 0;
ALTER TABLE files ADD COLUMN bad_xxh3_128 BLOB NOT NULL DEFAULT x'';
ALTER TABLE files ADD COLUMN bad_mtime_ns INTEGER NOT NULL DEFAULT 0;
CREATE TABLE retimings (before_ns INTEGER NOT NULL, after_ns INTEGER NOT NULL, noted_ns INTEGER NOT NULL);
CREATE TABLE mount_points (path TEXT NOT NULL);
PRAGMA user_version = 3;
)";

/// Only a baseline with parity has this table. It has one row.
inline constexpr const char* kParityTable = R"(
CREATE TABLE IF NOT EXISTS parity (version INTEGER NOT NULL, rate INTEGER NOT NULL, files INTEGER NOT NULL);
DELETE FROM parity;
)";

/// The name in its parity files, and the baseline's own path. Talus 1.2 had neither.
inline constexpr const char* kOwnerTable = R"(
CREATE TABLE IF NOT EXISTS parity_owner (name TEXT NOT NULL, baseline TEXT NOT NULL);
DELETE FROM parity_owner;
)";

}  // namespace talus
