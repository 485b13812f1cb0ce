from itertools import count

import pytest

from support.capture_files import Wave, checked, vcd_text


@pytest.fixture
def saved(tmp_path):
    """Saves text, bytes or a wave under a name that says nothing about its format."""
    numbers = count()

    def save(content):
        content = vcd_text(content) if isinstance(content, Wave) else content
        path = tmp_path / f"capture{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def check(stchips):
    """`check(path, chip, options...)` gives the JSON."""
    return lambda path, chip="stp16cpc26", *options: checked(stchips, path, "--chip", chip, *options)


@pytest.fixture
def refusal(stchips):
    """`refusal(path, chip, options...)` gives the message of a run that must end with status 2."""

    def refuse(path, chip="stp16cpc26", *options):
        run = stchips("check", path, "--chip", chip, *options, "--json")
        assert (run.exit_code, run.stdout) == (2, "")
        assert run.stderr.count("Error: ") == 1
        return run.stderr

    return refuse
