"""MinIO on loopback, behind a relay that delays all that it says, as distance would."""
import asyncio
import contextlib
import itertools
import multiprocessing
import shutil
import socket
import subprocess
import time
from pathlib import Path

from measure import Command
from slow_server import DELAY

USER, SECRET = "keeper", "not-a-secret"


class Link(asyncio.Protocol):
    """One side of a relayed connection. What it hears is passed on after `delay`."""
    other: "Link"

    def __init__(self, delay: float) -> None:
        self.delay = delay
        self.wire: asyncio.Transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self.wire = transport
        self.wire.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def data_received(self, data: bytes) -> None:
        asyncio.get_running_loop().call_later(self.delay, self.other.wire.write, data)

    def connection_lost(self, _: Exception | None) -> None:
        asyncio.get_running_loop().call_later(self.delay, self.other.wire.close)


async def relay(front: socket.socket, port: int) -> None:
    loop = asyncio.get_running_loop()
    front.setblocking(False)
    while True:
        client, _ = await loop.sock_accept(front)
        near, far = Link(0), Link(DELAY)
        near.other, far.other = far, near
        await loop.create_connection(lambda: far, "127.0.0.1", port)
        await loop.connect_accepted_socket(lambda: near, client)


class SlowBucket:
    def __init__(self, folder: Path) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (folder / "data/dem").mkdir(parents=True)
        self.server = subprocess.Popen(
            [shutil.which("minio") or "minio", "server", "--quiet", "--address",
             f"127.0.0.1:{port}", folder / "data"],
            env={"HOME": str(folder), "MINIO_ROOT_USER": USER, "MINIO_ROOT_PASSWORD": SECRET,
                 "MINIO_UPDATE": "off", "MINIO_BROWSER": "off"})
        self.front = front = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.relay = multiprocessing.get_context("fork").Process(
            target=lambda: asyncio.run(relay(front, port)))
        self.port = port
        self.url = f"http://127.0.0.1:{front.getsockname()[1]}"
        self.settings = {"AWS_ENDPOINT_URL": self.url, "AWS_ACCESS_KEY_ID": USER,
                         "AWS_SECRET_ACCESS_KEY": SECRET}
        self.with_keys = ["env", "-u", "AWS_CA_BUNDLE", "-u", "AWS_SESSION_TOKEN",
                          *(f"{name}={value}" for name, value in self.settings.items())]
        self.prefixes = itertools.count()

    def __enter__(self) -> "SlowBucket":
        self.relay.start()
        for _ in range(300):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                break
            time.sleep(0.1)
        return self

    def __exit__(self, *_: object) -> None:
        self.relay.kill()
        self.server.kill()
        self.server.wait()
        self.front.close()

    def new_prefix(self) -> str:
        return f"dem/{next(self.prefixes)}/"

    def copy_command(self, folder: Path, prefix: str) -> Command:
        """rclone with one request for each file."""
        return [*self.with_keys, "rclone", "-q", "copy", "--transfers", 64, "--checkers", 64,
                "--no-check-dest", "--s3-no-head", "--s3-no-check-bucket", "--s3-env-auth",
                "--s3-provider", "Minio", "--s3-endpoint", self.url, "--config", "", folder,
                f":s3:{prefix}"]
