"""A standing pool in a folder of its own, and a client that speaks its format directly."""

import contextlib
import fcntl
import json
import os
import socket
import struct
import subprocess
import time
from pathlib import Path

from tests.harness import engine
from tests.harness.folder import FolderTest

SOCKET = "pool.sock"
RUN, STATUS, STATUS_JSON, STOP = 1, 2, 3, 4
OK, ERROR_INPUT, ERROR_SYSTEM, ERROR_CANCELLED = 0, 2, 3, 5
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
HAS_PROCESSES = engine.SANITIZER != "thread"

# Goals. Each says "up" once it runs.
UP = "write(up), nl, flush_output, "
SPIN = UP + "repeat, fail"
SPIN_UNTIL_GO = UP + "repeat, catch(open(go, read, _), _, fail), !"
ECHO = UP + "read(X), write(X), nl"


def eventually(condition, what):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + engine.TIMEOUT_SECONDS / 2
    while not (value := condition()):
        assert time.monotonic() < deadline, f"never: {what}"
        time.sleep(0.005)
    return value


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def processes(status):
    members = [[team["pid"], *team["worker_pids"]] for team in status["teams"]]
    return sum(members, [status["pid"]])


def request(kind, version=1):
    return struct.pack("<4sHH", b"HORN", version, kind)


def job_bytes(arguments):
    texts = b"".join(text.encode() + b"\0" for text in arguments)
    return struct.pack("<III", 0o22, len(arguments), 0) + texts


@contextlib.contextmanager
def parcel(data, is_sealed=True):
    with open(os.memfd_create("job", os.MFD_ALLOW_SEALING), "wb", buffering=0) as file:
        file.write(data)
        if is_sealed:
            seals = fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_WRITE
            fcntl.fcntl(file, fcntl.F_ADD_SEALS, seals)
        yield file.fileno()


def hear(connection):
    """The reply's status, exit status and message."""
    try:
        packet = connection.recv(4096)
    except ConnectionResetError:
        packet = connection.recv(4096)
    magic, version, status, exit_status = struct.unpack_from("<4sHHi", packet)
    assert (magic, version) == (b"HORN", 1)
    return status, exit_status, packet[12:].decode()


class Pool:
    """Lives as long as `stack`. The socket's name is relative, as a folder's may be too long."""

    def __init__(self, stack, folder, *flags, **options):
        self.stack = stack
        self.folder = folder
        self.directory = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, self.directory)
        arguments = ["pool", "start", "--socket", SOCKET, *engine.pool_flags(list(flags))]
        self.server = stack.enter_context(engine.start(arguments, folder, **PIPES, **options))
        assert self.server.stdout.readline() == SOCKET.encode() + b"\n", self.server.stderr.read()

    def run(self, *arguments, within=".", **options):
        path = os.path.relpath(self.folder / SOCKET, self.folder / within)
        return engine.run(["--pool", path, *arguments], self.folder / within, **options)

    def launch(self, *arguments):
        return self.stack.enter_context(
            engine.start(["--pool", SOCKET, *arguments], self.folder, **PIPES))

    def begin(self, goal):
        """A client whose job has started."""
        client = self.launch("-g", goal)
        assert client.stdout.readline() == b"up\n"
        return client

    def status(self):
        done = engine.run(["pool", "status", "--json", "--socket", SOCKET], self.folder)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def await_status(self, **wanted):
        eventually(lambda: wanted.items() <= self.status().items(), wanted)

    def settled(self):
        """The status, once the pool is down to one idle team."""
        def look():
            status = self.status()
            teams = status["teams"]
            return ([team["state"] for team in teams] == ["idle"]
                    and all(map(is_alive, processes(status))) and status)
        return eventually(look, "one idle team")

    def connect(self):
        connection = self.stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET))
        connection.connect(f"/proc/self/fd/{self.directory}/{SOCKET}")
        connection.settimeout(engine.TIMEOUT_SECONDS)
        return connection

    def send(self, packet, descriptors=()):
        connection = self.connect()
        socket.send_fds(connection, [packet], descriptors)
        return connection

    def submit(self, data, stream, is_sealed=True):
        """Sends a job whose three streams are the descriptor `stream`."""
        with parcel(data, is_sealed) as job:
            return self.send(request(RUN), [stream] * 3 + [self.directory, job])

    def stop(self):
        """The server must end well, which under a sanitizer means that it found nothing."""
        done = engine.run(["pool", "stop", "--socket", SOCKET], self.folder)
        assert done.returncode == 0, done.stderr
        assert self.server.wait(engine.TIMEOUT_SECONDS) == 0, self.server.stderr.read()


class PoolTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.stack = contextlib.ExitStack()
        self.addCleanup(self.stack.close)

    def start(self, *flags, **options):
        return Pool(self.stack, self.folder, *(flags or ["-j2"]), **options)

    def assert_serves(self, pool):
        done = pool.run("-g", "X is 6 * 7, write(X)")
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, b"42", b""))

    def finish(self, client, text=b""):
        """The client's exit status, output and errors."""
        output, errors = client.communicate(text, timeout=engine.TIMEOUT_SECONDS)
        return client.returncode, output.decode(), errors.decode()
