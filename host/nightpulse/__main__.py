"""`python -m nightpulse` is the `nightpulse` command."""

from nightpulse.cli import main

if __name__ == "__main__":
    main()
