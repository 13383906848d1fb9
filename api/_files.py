"""Writing a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_PATIENCE_TENTHS = 20


@contextlib.contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream whose content replaces `path` only once it is complete and on the disk.

    A pipe or a device is not replaced: it is sent the complete content.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {os.fspath(path)}: it is a folder")
    if os.path.exists(path) and not os.path.isfile(path):
        with _opened_special(path) as special, tempfile.TemporaryFile() as stream:
            yield stream
            stream.seek(0)
            shutil.copyfileobj(stream, special)
        return
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {os.fspath(path)}: there is no folder {Path(path).parent}")
    # The target's name may be as long as names can be.
    partial = target.with_name(f".{target.name[:16]}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as stream:
            yield stream
            stream.flush()
            _sync(stream)
        with contextlib.suppress(OSError):  # there is no earlier file, or a network share refuses chmod
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _opened_special(path: str | os.PathLike[str]) -> IO[bytes]:
    """Opening a pipe waits for a reader, which may never come. So it waits only for one that is about to."""
    if not Path(path).is_fifo():
        return open(path, "wb")
    for _ in range(_PATIENCE_TENTHS):
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO:
                raise
            time.sleep(0.1)
        else:
            os.set_blocking(descriptor, True)
            return open(descriptor, "wb")
    raise OSError(f"cannot write {os.fspath(path)}: it is a named pipe that nothing reads")


def _sync(stream: IO[bytes]) -> None:
    try:
        os.fsync(stream.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # some file systems do not offer it
            raise
