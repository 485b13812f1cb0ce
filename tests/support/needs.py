"""A test whose system program is missing skips with the reason. In CI it fails."""

import os
import shutil

import pytest


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_program(name):
    return shutil.which(name) or unavailable(f"{name} is not installed")
