"""A pytest plugin that fails as early as it can. `Sandbox` talks to it through two JSON files.

`MUTATION_PLAN` holds each test's priority and its processor time without a mutant. `MUTATION_OUTCOME`
receives the times of this run and the test that failed.
"""

import json
import os
import signal
from collections.abc import Generator
from pathlib import Path

import pytest
from hypothesis import Phase, settings

_plan = json.loads(Path(os.environ["MUTATION_PLAN"]).read_text())
_outcome = {"seconds": {}, "failed": None}


def pytest_sessionstart() -> None:
    # Shrinking takes far longer than failing, and nobody reads the example.
    settings.register_profile("mutation", settings.default, phases=[Phase.explicit, Phase.generate])
    settings.load_profile("mutation")


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    items.sort(key=lambda item: _plan.get(item.nodeid, {}).get("priority", 0))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, object]:
    started = sum(os.times()[:4])
    if item.nodeid in _plan:
        # Processor time, so that a busy machine cannot pass for a hang.
        signal.signal(signal.SIGPROF, lambda *_: pytest.fail("the test hangs"))
        signal.setitimer(signal.ITIMER_PROF, 10 + 5 * _plan[item.nodeid]["seconds"], 1)
    try:
        return (yield)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        _outcome["seconds"][item.nodeid] = sum(os.times()[:4]) - started


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    if report.failed:
        _outcome["failed"] = report.nodeid


def pytest_sessionfinish() -> None:
    Path(os.environ["MUTATION_OUTCOME"]).write_text(json.dumps(_outcome))
