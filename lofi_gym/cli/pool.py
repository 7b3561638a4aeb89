"""Make a pool of user positions in a 3GPP layout of 19 sites with Sionna, for use as --channels."""

from collections.abc import Sequence
from pathlib import Path

from lofi_gym._progress import progress_bar
from lofi_gym.channels.network import making
from lofi_gym.channels.network import positions as network_positions
from lofi_gym.channels.urban import multicell, positions
from lofi_gym.cli import common
from lofi_gym.cli.raytrace import prepare_output


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_make, argv)


def _make(arguments: list[str]) -> int:
    parser = common.Parser(__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new .npz file")
    parser.add_argument(
        "--network",
        action="store_true",
        help="keep each user's links to many sectors, for the network in place of the single cell",
    )
    parser.add_settings(positions.LayoutSettings)
    flags = vars(parser.parse_args(arguments))
    out, for_network = flags.pop("out"), flags.pop("network", False)
    settings = positions.LayoutSettings(**flags)
    prepare_output(out)
    with progress_bar("drawing", settings.positions, 0, True) as bar:
        if for_network:
            network = making.make_pool(settings, bar.advance)
            network_positions.write(out, network.positions, network.origin)
        else:
            cell = multicell.make_pool(settings, bar.advance)
            positions.write(out, cell.positions, cell.origin)
    print(f"Made {settings.positions:,} positions. Use them with --channels {out}")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
