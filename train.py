"""Run `python train.py --help` for the options."""

from lofi_gym.cli.train import main

if __name__ == "__main__":
    raise SystemExit(main())
