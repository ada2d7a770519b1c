"""Runs the built programs as a user would."""
import json
import os
import subprocess
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TALUS_BUILD", REPOSITORY / "build/release"))
TALUS = BUILD / "talus"
SAMPLES = REPOSITORY / "corpus/samples"
LEDGER = ".talus.ledger"
JOBS = os.environ.get("TALUS_TEST_JOBS")  # for the commands that do not name their threads
THREADED = [(name,) for name in "verify convert compare mosaic tiles inspect repair".split()]


class Outcome:
    def __init__(self, done):
        self.code = done.returncode
        self.error = done.stderr.decode()
        lines = [json.loads(line) for line in done.stdout.splitlines()]
        self.records = {line["path"]: line for line in lines if "path" in line}
        self.summary = lines[-1].get("summary") if lines else None

    @property
    def record(self):
        (only,) = self.records.values()
        return only

    @property
    def codes(self):
        """The finding codes of each file that has any."""
        return {path: [finding["code"] for finding in record["findings"]]
                for path, record in self.records.items() if record["findings"]}

    def field(self, name):
        return {path: record.get(name) for path, record in self.records.items()}


def start(*arguments, env=None, program=TALUS, **options):
    if JOBS and program == TALUS and arguments[:1] in THREADED and "-j" not in arguments:
        arguments = (arguments[0], "-j", JOBS, *arguments[1:])
    options.setdefault("stdout", subprocess.PIPE)
    options.setdefault("stderr", subprocess.PIPE)
    return subprocess.Popen([program, *map(str, arguments)], env=os.environ | (env or {}),
                            **options)


def run(*arguments, text=None, **options):
    with start(*arguments, stdin=subprocess.PIPE, **options) as process:
        try:
            out, error = process.communicate(text, timeout=120)
        finally:
            process.kill()
    assert b"Sanitizer" not in error and b"runtime error" not in error, error.decode()
    return subprocess.CompletedProcess(arguments, process.returncode, out, error)


def talus(*arguments, code=0, **options):
    outcome = Outcome(run(*arguments, "--json", **options))
    assert code in (None, outcome.code), (outcome.code, outcome.error, outcome.codes)
    return outcome


def convert(source, output, *flags, **options):
    return talus("convert", source, "-o", output, "--no-sync", *flags, **options)


def fault(call, text, effect, skip=0):
    """The environment that makes a system call misbehave; see faults.cpp."""
    return {"LD_PRELOAD": str(BUILD / "libtalus-faults.so"),
            "FAULT": f"{call},{text},{skip},{effect}"}


def generate(folder, **recipe):
    flags = [str(word) for name, value in recipe.items() for word in (f"--{name}", value)]
    subprocess.run([BUILD / "talus-corpus", folder, *flags], check=True)


def put(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def tree(folder):
    """Every file below the folder, hidden ones too but for the ledger, with its bytes."""
    assert Path(folder).is_dir(), f"there is no folder {folder}"
    return {str(path.relative_to(folder)): path.read_bytes()
            for path in Path(folder).rglob("*") if path.is_file() and LEDGER not in path.parts}


def holds_nothing(folder):
    return not Path(folder).exists() or tree(folder) == {}


def flipped(data, offset, bit=0):
    damaged = bytearray(data)
    damaged[offset] ^= 1 << bit
    return bytes(damaged)


def rot(path, offset=-20):
    """Changes a byte, and leaves size, time and mode as they were."""
    before = os.stat(path)
    put(path, flipped(Path(path).read_bytes(), offset))
    os.chmod(path, before.st_mode)  # unless root writes, the kernel clears setuid and setgid
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
