"""Run `python evaluate.py --help` for the options."""

from lofi_gym.cli.evaluate import main

if __name__ == "__main__":
    raise SystemExit(main())
