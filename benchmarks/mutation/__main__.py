"""Tests the tests: changes the gateware in one place at a time, and sees whether a test fails."""

import argparse
import json
import os
import tempfile
import tomllib
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from groups import GROUPS
from mutants import Mutant, mutants
from sandbox import Sandbox

PROJECT = Path(__file__).resolve().parents[2]
GOAL = 0.95
# Such a change is no mutant of the gateware, and another is drawn in its place.
DISCARDED = ("does not build", "same gateware")


class Campaign:
    """Judges the mutants of one group. Each verdict is added to `log` as it is reached."""

    def __init__(self, group: str, sandboxes: list[Sandbox], log: Path, known: dict[str, Any]) -> None:
        self._group, self._log, self._known = group, log, known
        self._jobs = len(sandboxes)
        self._idle: SimpleQueue[Sandbox] = SimpleQueue()
        for sandbox in sandboxes:
            self._idle.put(sandbox)
        first = sandboxes[0]
        files = sorted({file for pattern in GROUPS[group].files for file in PROJECT.glob(pattern)})
        names = [file.relative_to(PROJECT).as_posix() for file in files]
        self._mutants = [mutant for name in names for mutant in mutants(name, first.source(name))]
        self._original = first.fingerprint(group)
        baseline = first.test(GROUPS[group].tests, {})
        if self._original is None or baseline["failed"]:
            raise SystemExit(f"{group} fails with no mutant, at {baseline['failed'] or 'its build'}")
        self._seconds: dict[str, float] = baseline["seconds"]
        self._catches: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def run(self, seed: int) -> list[dict[str, Any]]:
        waiting = sorted(self._mutants, key=lambda mutant: mutant.rank(seed))
        judged: list[dict[str, Any]] = []
        with ThreadPoolExecutor(self._jobs) as pool:
            while waiting and (wanted := GROUPS[self._group].mutants - len(judged)):
                batch, waiting = waiting[:wanted], waiting[wanted:]
                judged += [each for each in pool.map(self._judge, batch) if each["verdict"] not in DISCARDED]
        return judged

    def _judge(self, mutant: Mutant) -> dict[str, Any]:
        result = self._known.get(mutant.name)
        if result is None:
            sandbox = self._idle.get()
            try:
                with sandbox.holding(mutant):
                    result = {"name": mutant.name, "line": mutant.line, **self._verdict(mutant, sandbox)}
            finally:
                self._idle.put(sandbox)
            with self._log.open("a") as log:
                print(json.dumps(result), file=log)
            print(f"{result['verdict']:<15}{mutant.file}:{mutant.line}", flush=True)
        if result["verdict"] == "caught":
            self._catches[mutant.file][result["by"]] += 1
        return result

    def _verdict(self, mutant: Mutant, sandbox: Sandbox) -> dict[str, str]:
        fingerprint = sandbox.fingerprint(self._group)
        if fingerprint in (None, self._original):
            return {"verdict": DISCARDED[fingerprint is not None]}
        # Quick tests, and those that caught this file's other mutants, go first. That changes no verdict.
        catches = self._catches[mutant.file]
        plan = {
            test: {"seconds": seconds, "priority": (seconds + 0.2) / (0.05 + catches[test])}
            for test, seconds in self._seconds.items()
        }
        failed = sandbox.test(GROUPS[self._group].tests, plan)["failed"]
        return {"verdict": "caught", "by": failed} if failed else {"verdict": "survived"}


def explanations() -> dict[str, dict[str, Any]]:
    ledger = tomllib.loads(Path(__file__).with_name("survivors.toml").read_text(encoding="utf-8"))
    return {entry["name"]: entry for entry in ledger.get("survivor", [])}


def summarise(results: dict[str, list[dict[str, Any]]]) -> bool:
    """Prints the table and the survivors. A survivor changes behaviour unless the ledger says why not."""
    ledger = explanations()
    rows = {**results, "all": [each for judged in results.values() for each in judged]}
    for each in rows["all"]:
        if each["verdict"] == "survived":
            reason = ledger.get(each["name"], {}).get("reason", "NOT EXPLAINED")
            print(f"\n{each['name']}\n    line {each['line']}: {reason}")
    print(f"\n{'':<18}mutants  caught  equivalent  missed  caught, of those that change behaviour")
    share = 0.0
    for group, judged in rows.items():
        survivors = [each["name"] for each in judged if each["verdict"] == "survived"]
        equivalent = sum(ledger.get(name, {}).get("equivalent", False) for name in survivors)
        caught = len(judged) - len(survivors)
        share = caught / (len(judged) - equivalent)
        missed = len(survivors) - equivalent
        print(f"{group:<18}{len(judged):>7}{caught:>8}{equivalent:>12}{missed:>8}  {share:.1%}")
    return share >= GOAL


def main() -> None:
    parser = argparse.ArgumentParser(prog="python benchmarks/mutation", description=__doc__)
    parser.add_argument("--group", action="append", choices=GROUPS, help="mutate only this gateware")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1)
    parser.add_argument(
        "--log", type=Path, default=Path("build/mutation.jsonl"), help="each verdict, as JSON"
    )
    parser.add_argument("--resume", action="store_true", help="keep the log's verdicts, but retry survivors")
    arguments = parser.parse_args()

    arguments.log.parent.mkdir(parents=True, exist_ok=True)
    known = {}
    if arguments.resume and arguments.log.exists():
        ledger = explanations()
        for each in map(json.loads, arguments.log.read_text().splitlines()):
            if each["verdict"] != "survived" or each["name"] in ledger:
                known[each["name"]] = each
    else:
        arguments.log.write_text("")
    with tempfile.TemporaryDirectory() as folder:
        sandboxes = [Sandbox(PROJECT, Path(folder, str(job))) for job in range(arguments.jobs)]
        results = {
            group: Campaign(group, sandboxes, arguments.log, known).run(arguments.seed)
            for group in arguments.group or GROUPS
        }
    raise SystemExit(0 if summarise(results) else 1)


if __name__ == "__main__":
    main()
