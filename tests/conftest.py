import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public sample files, which the project does not carry."""
    folder = os.environ.get("SPHTRANS_TEST_DATA")
    if not folder:
        pytest.skip("SPHTRANS_TEST_DATA is not set to the folder of sample files")
    if not Path(folder).is_dir():
        pytest.fail(f"SPHTRANS_TEST_DATA is {folder!r}, which is not a folder")
    return Path(folder)


def pytest_terminal_summary(terminalreporter, config):
    """List the tests that skipped, for `pytest @.pytest_cache/d/sphtrans/skipped`."""
    if hasattr(config, "cache"):
        skipped = {report.nodeid for report in terminalreporter.stats.get("skipped", ())}
        (config.cache.mkdir("sphtrans") / "skipped").write_text("\n".join(sorted(skipped)), "utf-8")
