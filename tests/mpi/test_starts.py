"""Starts from files on MPI ranks."""

from support.ranks import passes


def test_starts_on_three_ranks(tmp_path):
    passes(3, "starts.py", cwd=tmp_path)
