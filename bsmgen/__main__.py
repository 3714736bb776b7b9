"""`python -m bsmgen` is the `bsmgen` command."""

from bsmgen.cli.main import main

if __name__ == "__main__":
    main(prog_name="bsmgen")
