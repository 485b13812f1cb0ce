"""`python build.py ...` is `stchips build ...`."""

import sys

if __name__ == "__main__":
    try:
        from stchips.host.cli import main
    except ModuleNotFoundError as error:
        print(f"Error: {error.name} is not installed. Run `pip install .` in this folder.", file=sys.stderr)
        sys.exit(2)
    main(["build", *sys.argv[1:]])
