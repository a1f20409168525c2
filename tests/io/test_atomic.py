import os

import pytest

from sphtrans.io._atomic import atomic_path


def write(path, text, *, force=False, meanwhile=lambda: None):
    with atomic_path(path, force=force) as temporary:
        temporary.write_text(text)
        meanwhile()


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    write(path, "old")
    with pytest.raises(ZeroDivisionError):
        write(path, "new", force=True, meanwhile=lambda: 1 / 0)
    assert path.read_text() == "old"
    assert os.listdir(tmp_path) == ["out"]


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    path = tmp_path / "out"
    with pytest.raises(FileExistsError, match="--force"):
        write(path, "ours", meanwhile=lambda: path.write_text("theirs"))
    assert path.read_text() == "theirs"
    assert os.listdir(tmp_path) == ["out"]


def test_replacing_keeps_permissions_and_links(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    write(target, "old")
    target.chmod(0o640)
    link.symlink_to(target)
    write(link, "new", force=True)
    assert link.is_symlink()
    assert target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o640


def test_only_ordinary_files_are_written(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in (("pipe", "ordinary"), (".", "is a directory"), ("no/x", "no directory")):
        with pytest.raises(OSError, match=cause):
            write(tmp_path / name, "text", force=True)
