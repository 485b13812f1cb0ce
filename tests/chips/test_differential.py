"""Gateware against golden model on seeded random stimulus. `pytest -s` prints the count of each state."""

import pytest

from support.differential import everything, run_random

CASES = {
    "stp16cpc26": ("stp16cpc26", 10, {"chain": 2}),
    "stp08dp05": ("stp08dp05", 25, {}),
    "stp08dp05-early": ("stp08dp05", 10, {"chain": 3, "sys_clock": 4e6, "early_readout": True}),
    "stp24dp05": ("stp24dp05", 25, {}),
    "stp24dp05-options": (
        "stp24dp05",
        10,
        {"chain": 2, "sys_clock": 12e6, "early_readout": True, "ef_busy": True},
    ),
    "stvm100": ("stvm100", 20, {"sys_clock": 8e6}),
    "stvm100-options": (
        "stvm100",
        10,
        {"sys_clock": 12e6, "program_sets_dac": True, "deaf_while_busy": True, "deaf_while_protected": True},
    ),
}


@pytest.mark.parametrize(("chip", "scripts", "keywords"), CASES.values(), ids=CASES)
def test_they_agree_in_every_state_and_under_every_option(chip, scripts, keywords):
    wanted = everything(chip, **keywords)
    record = run_random(chip, scripts=scripts, reaching=wanted, **keywords)
    print(f"\n{chip} {keywords}: {len(record.runs)} scripts, {record.compared} comparisons")
    print("; ".join(f"{name}: {record.reached[name]}" for name in wanted))
    assert record.compared > 100 * scripts
