"""A web server on loopback that answers each request late, as a distant one would. It also lists
its folder as the bucket `bucket`."""
import asyncio
import bisect
import ctypes
import mmap
import multiprocessing
import socket
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

from measure import files_in

DELAY = 0.04


class SlowServer:
    """It runs in a process of its own, and counts the bytes of the bodies that it sends."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.sizes = {str(path.relative_to(folder)): path.stat().st_size
                      for path in files_in(folder)}
        self.keys = sorted(self.sizes)
        self.socket = socket.create_server(("127.0.0.1", 0), backlog=512)
        self.url = f"http://127.0.0.1:{self.socket.getsockname()[1]}"
        forking = multiprocessing.get_context("fork")
        self.sent = ctypes.c_int64.from_buffer(mmap.mmap(-1, 8))
        self.process = forking.Process(target=lambda: asyncio.run(self.serve()))

    def __enter__(self) -> "SlowServer":
        self.process.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.socket.close()

    async def serve(self) -> None:
        await (await asyncio.start_server(self.talk, sock=self.socket, backlog=512)).serve_forever()

    async def talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            while True:
                first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode().splitlines()
                method, target, _ = first.split()
                wanted = next((line.split("=")[1] for line in lines
                               if line.lower().startswith("range:")), "")
                await asyncio.sleep(DELAY)
                head, body = self.answer(target, wanted)
                writer.write(f"HTTP/1.1 {head}\r\nContent-Length: {len(body)}\r\n\r\n".encode())
                if method == "GET":
                    self.sent.value += len(body)
                    writer.write(body)
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    def answer(self, target: str, wanted: str) -> tuple[str, bytes]:
        url = urlsplit(target)
        key = unquote(url.path).removeprefix("/bucket").lstrip("/")
        if not key:
            query = parse_qs(url.query)
            (after,) = query.get("continuation-token", query.get("marker", [""]))
            return "200 OK", self.page(after)
        if key not in self.sizes:
            return "404 Not Found", b""
        size = self.sizes[key]
        first, last = map(int, wanted.split("-")) if wanted else (0, size - 1)
        last = min(last, size - 1)
        with (self.folder / key).open("rb") as file:
            file.seek(first)
            body = file.read(last + 1 - first)
        status = f"206 Part\r\nContent-Range: bytes {first}-{last}/{size}" if wanted else "200 OK"
        return f'{status}\r\nETag: "1"\r\nLast-Modified: Sun, 13 Sep 2020 12:26:40 GMT', body

    def page(self, after: str) -> bytes:
        keys = self.keys[bisect.bisect(self.keys, after):][:1000]
        objects = "".join(f"<Contents><Key>{key}</Key><Size>{self.sizes[key]}</Size><LastModified>"
                          "2020-09-13T12:26:40Z</LastModified></Contents>" for key in keys)
        return (f"<ListBucketResult>{objects}<NextContinuationToken>{keys[-1]}"
                f"</NextContinuationToken><IsTruncated>{str(keys[-1] != self.keys[-1]).lower()}"
                "</IsTruncated></ListBucketResult>").encode()
