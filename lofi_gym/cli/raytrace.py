"""Trace a pool of user positions with Sionna RT, for use as --channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lofi_gym import _checks
from lofi_gym._progress import progress_bar
from lofi_gym._words import counted
from lofi_gym.channels.traced import raytrace, sites
from lofi_gym.cli import common


def main(argv: Sequence[str] | None = None) -> int:
    return common.run(_trace, argv)


def prepare_output(out: Path) -> None:
    if out.exists():
        raise ValueError(f"{out} already exists and is never overwritten; choose another --out")
    out.parent.mkdir(parents=True, exist_ok=True)


def _trace(arguments: list[str]) -> int:
    parser = common.Parser(__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new .npz file")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--preset", help=f"the sites and settings of {', '.join(sites.SHIPPED)}")
    where.add_argument("--scene", help="a Mitsuba XML file, or a scene of Sionna's such as munich")
    parser.add_argument(
        "--site",
        type=float,
        nargs=3,
        action="append",
        metavar=("X", "Y", "FACING_DEG"),
        help="a mast in the scene, and the azimuth that its array faces; may be repeated",
    )
    parser.add_settings(sites.TraceSettings)
    flags = vars(parser.parse_args(arguments))
    out, masts = flags.pop("out"), flags.pop("site", [])
    if ("scene" in flags) != bool(masts):
        raise ValueError("--scene and --site go together")
    if masts:
        scene = flags.pop("scene")
        recipe = sites.Recipe(
            tuple(sites.Site(scene, *mast) for mast in masts), sites.TraceSettings()
        )
    else:
        recipe = sites.SHIPPED[_checks.known("preset", flags.pop("preset"), sites.SHIPPED)]
    settings = replace(recipe.settings, **flags)
    prepare_output(out)
    with progress_bar("tracing", len(recipe.sites) * settings.positions, 0, True) as bar:
        pool = raytrace.trace(recipe.sites, settings, bar.advance)
    pool.save(out)
    print(
        f"Kept {len(pool.gain):,} positions at {counted(len(recipe.sites), 'site')}. "
        f"Use them with --channels {out}"
    )
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
