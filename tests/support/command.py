"""Running the command line within the test's process."""

import contextlib
import io

from sphtrans.cli import main


def run(*arguments):
    """Return the status, and what was written to standard output and standard error."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


def succeed(*arguments):
    status, out, err = run(*arguments)
    assert (status, err) == (0, "")
    return out


def refusal(*arguments):
    """Return the one line that a failing command ends with."""
    status, _, err = run(*arguments)
    assert status != 0
    (line,) = err.splitlines()
    assert "SPHTRANS_TRACEBACK" not in line
    return line
