"""Writing a file so that it appears whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def check_output(path: str | os.PathLike[str], *, force: bool) -> Path:
    """Return the file that writing to `path` would make, or say why it cannot be written.

    A symbolic link is followed, so that the link survives and its target is replaced.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.is_dir():
        raise IsADirectoryError(f"{path} is a directory; give the name of a file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no directory {target.parent}")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write {path}: it is not an ordinary file")
    if target.exists() and not force:
        raise _already_there(path)
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"cannot write {path}: no permission for {target.parent}")
    return target


@contextmanager
def atomic_path(path: str | os.PathLike[str], *, force: bool) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds.

    The temporary name is hidden and ends in ".part", so tell the writer its format.
    """
    target = check_output(path, force=force)
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.part")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if force:
            with suppress(FileNotFoundError):
                shutil.copymode(target, temporary)
        else:
            _claim(temporary, target)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _claim(temporary: Path, target: Path) -> None:
    """Refuse a target that appeared during the work; a hard link tests and creates in one step."""
    try:
        os.link(temporary, target)
    except OSError:  # Also raised where the file system has no hard links.
        if target.exists():
            raise _already_there(target) from None


def _already_there(path: str | os.PathLike[str]) -> FileExistsError:
    return FileExistsError(f"{path} exists; to replace it use --force (force=True in Python)")
