"""Induction needs to tie a harness's state to registers that a component keeps to itself."""


def inner_signals(fragment):
    """Every signal that the fragment or its submodules drive, by path: `control.keyed`."""
    found = {
        signal.name: signal
        for statements in fragment.statements.values()
        for signal in statements._lhs_signals()
    }
    for child, name, _ in fragment.subfragments:
        found |= {f"{name}.{path}": signal for path, signal in inner_signals(child).items()}
    return found
