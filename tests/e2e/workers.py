"""Programs that work in a store, and make and remove files of their own there."""
import os
import sqlite3
import subprocess
from contextlib import closing

from program import put


class LiveDatabase:
    """It keeps a log, and may be left open overnight."""

    def __init__(self, path):
        self.path, self.rows, self.connection = put(path, ""), 0, None
        self.insert()

    def insert(self):
        if not self.connection:
            self.connection = sqlite3.connect(self.path, isolation_level=None)
            self.connection.executescript(
                "pragma journal_mode = wal; pragma synchronous = off;"
                "create table if not exists points (note)")
        self.connection.execute("insert into points values ('seen')")
        self.rows += 1

    def close(self):
        self.connection.close()
        self.connection = None

    def work(self, random):
        self.insert()
        if random.random() < 0.5:
            self.close()

    def assert_it_says_what_it_said(self):
        query = "select count(*) from points"
        if self.connection:
            assert self.connection.execute(query).fetchone() == (self.rows,)
            return
        with closing(sqlite3.connect(self.path)) as reader:
            assert reader.execute(query).fetchone() == (self.rows,)


class Repository:
    def __init__(self, folder):
        self.folder, self.commits = folder, 0
        os.makedirs(folder)
        self.git("init", "--template=")
        self.commit()

    def git(self, *words):
        settings = "-c user.name=keeper -c user.email=keeper@localhost -c core.fsync=none".split()
        return subprocess.run(["git", "-C", self.folder, *settings, *words], check=True,
                              capture_output=True, text=True).stdout

    def commit(self):
        self.commits += 1
        put(f"{self.folder}/notes.txt", f"day {self.commits}")
        self.git("add", "notes.txt")
        self.git("commit", "-m", "Note the day")

    def work(self, random):
        self.commit()
        if random.random() < 0.4:
            self.git("gc", "--prune=now")

    def assert_it_says_what_it_said(self):
        assert int(self.git("rev-list", "--count", "HEAD")) == self.commits
