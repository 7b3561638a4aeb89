"""Write the keywords of the public calls from the settings dataclasses: python tools/keywords.py

lofi_gym/_keywords.pyi gets a TypedDict for each call, and docs/reference/keywords.md a table. Run
this after you add or change a field, a preset or a problem.
"""

import dataclasses
import importlib
import inspect
import textwrap
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import lofi_gym
from lofi_gym import _checks, _problems
from lofi_gym.agents.training.settings import of_problem
from lofi_gym.cell import presets as cell_presets
from lofi_gym.evaluation.study import Comparison
from lofi_gym.network import presets as network_presets
from lofi_gym.partition.comparison import settings as partition_comparison

STUB = Path(__file__).parent.parent / "lofi_gym" / "_keywords.pyi"
PAGE = Path(__file__).parent.parent / "docs" / "reference" / "keywords.md"
_HEADER = """\
# Written by tools/keywords.py from the settings dataclasses. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from gymnasium.vector import AutoresetMode
from typing_extensions import TypedDict

_T = TypeVar("_T")
_Bool: TypeAlias = bool | np.bool_
_Int: TypeAlias = int | np.integer[Any]
_Float: TypeAlias = float | np.floating[Any] | np.integer[Any]

def documented(keywords: type) -> Callable[[_T], _T]: ...
"""
_ACCEPTED = {
    bool: ["_Bool"],
    int: ["_Int"],
    float: ["_Float"],
    str: ["str"],
    type(None): ["None"],
    tuple[float, ...]: ["_Float", "Sequence[_Float]", "np.ndarray[Any, Any]"],
    tuple[int, ...]: ["_Int", "Sequence[_Int]", "np.ndarray[Any, Any]"],
    tuple[str, ...]: ["str", "Sequence[str]"],
}
"""What a user may pass for a field that stores this type. Other fields take anything."""
_ABOUT = (
    "A preset overrides these defaults. The texts are also those of the commands' flags. Where "
    "they say 'off', pass None. Where they list values, pass a sequence. Where they say "
    "module:name, you may pass the object."
)
_PAGE_HEADER = f"""\
<!-- Written by tools/keywords.py from the settings dataclasses. Do not edit it. -->

# Keywords

{textwrap.fill(_ABOUT, 100)}

The network's defaults are those of its preset `network`. `help()` of a [class or function](api.md)
lists its keywords too. A type checker checks them in a call, but not through `gymnasium.make`.
"""


class Keyword(NamedTuple):
    name: str
    types: list[str]
    text: str
    default: Any = None


_OF_EVERY_VIEW = [
    Keyword("render_mode", ["str", "None"], "ansi, rgb_array, or in a single environment human"),
    Keyword("info_prefix", ["str"], "a prefix for the info's keys, whose values are then arrays"),
]
_OF_VECTOR_VIEWS = [
    Keyword("autoreset_mode", ["AutoresetMode", "str"], "as in Gymnasium", "NextStep"),
    Keyword("max_episode_steps", ["_Int", "None"], "truncate an episode after this many steps"),
]


def _accepted(field: dataclasses.Field[Any]) -> list[str]:
    is_union = typing.get_origin(field.type) in (types.UnionType, typing.Union)
    stored = typing.get_args(field.type) if is_union else (field.type,)
    accepted = [name for kind in stored for name in _ACCEPTED.get(kind, ["Any"])]
    if field.default is None:
        accepted.append("None")
    if isinstance(field.default, str) and "str" not in accepted:
        accepted.append(f'Literal["{field.default}"]')
    return accepted


def _keywords_of(settings: Any) -> Iterator[Keyword]:
    for field in dataclasses.fields(settings):
        if "help" not in field.metadata:
            raise ValueError(f"{settings.__name__}.{field.name} has no help; use option() for it")
        yield Keyword(field.name, _accepted(field), field.metadata["help"], field.default)


def _of_environment(problem: str) -> list[Keyword]:
    keywords = [*_keywords_of(_settings(problem).EnvSettings), *_OF_EVERY_VIEW]
    if problem == _problems.DEFAULT:
        return keywords
    presets = [name for name, owner in _problems.PRESETS.items() if owner == problem]
    text = f"{', '.join(presets)}; other keywords override it"
    return [Keyword("preset", ["str", "None"], text, presets[0]), *keywords]


def _of_policy(problem: str) -> list[Keyword]:
    module = _settings(problem)
    keywords = list(_keywords_of(module.Scenario))
    if hasattr(module, "Rules"):
        keywords += _keywords_of(module.Rules)
    return keywords + [each for each in _keywords_of(Comparison) if each.name == "policy"]


def _of_comparison(problem: str) -> list[Keyword]:
    return list(_keywords_of(_problems.module(problem, "study").STUDY.settings_kind))


def _of_training(problem: str) -> list[Keyword]:
    return list(_keywords_of(of_problem(problem, "settings").SETTINGS))


def _settings(problem: str) -> Any:
    return importlib.import_module(f"lofi_gym.{problem}.settings")


def _sentence(text: str, defaults: dict[str, Any]) -> str:
    """A keyword's text, with its default in each problem that has this text."""
    shown = {}
    for problem, default in defaults.items():
        values = _checks.several(default)
        shown[problem] = repr(values[0] if len(values) == 1 else values)
    if "(default" in text or set(shown.values()) == {"None"}:
        return f"{text}."
    if len(set(shown.values())) == 1:
        return f"{text} (default: {shown.popitem()[1]})."
    listed = ", ".join(f"{default} in the {problem}" for problem, default in shown.items())
    return f"{text} (default: {listed})."


def _help(by_problem: dict[str, Keyword], problems: int) -> str:
    """One sentence where all problems agree, and else one for each group that does."""
    groups: dict[str, dict[str, Any]] = {}
    for problem, keyword in by_problem.items():
        groups.setdefault(keyword.text, {})[problem] = keyword.default
    if len(groups) == 1 and len(by_problem) == problems:
        return _sentence(*groups.popitem())
    return " ".join(
        f"In the {' and the '.join(defaults)}: {_sentence(text, defaults)}"
        for text, defaults in groups.items()
    )


def _by_name(lists: dict[str, list[Keyword]], call: Any) -> dict[str, dict[str, Keyword]]:
    """Each keyword in each problem that has it, without the named parameters of `call`."""
    named = inspect.signature(call).parameters if call else ()
    merged: dict[str, dict[str, Keyword]] = {}
    for problem, keywords in lists.items():
        for keyword in keywords:
            if keyword.name not in named:
                merged.setdefault(keyword.name, {})[problem] = keyword
    return merged


def _typed_dict(name: str, lists: dict[str, list[Keyword]], call: Any = None) -> str:
    summary, fields = [textwrap.fill(_ABOUT, 88), "", "Keyword Args:"], []
    for keyword_name, by_problem in _by_name(lists, call).items():
        text = _help(by_problem, len(lists))
        accepted = dict.fromkeys(kind for each in by_problem.values() for kind in each.types)
        entry = f"{keyword_name}: {text}"
        summary.append(textwrap.fill(entry, 88, initial_indent=" " * 4, subsequent_indent=" " * 8))
        fields.append(f"{keyword_name}: {'Any' if 'Any' in accepted else ' | '.join(accepted)}")
        fields.append(f'"""{text}"""')
    body = "\n".join(['"""', *summary, '"""', *fields])
    return f"class {name}Keywords(TypedDict, total=False):\n{textwrap.indent(body, '    ')}\n"


def stub() -> str:
    problems = _problems.NAMES
    classes = [
        _typed_dict("Evaluate", {p: _of_comparison(p) for p in problems}, lofi_gym.evaluate),
        _typed_dict("Policy", {p: _of_policy(p) for p in problems}, lofi_gym.make_policy),
        _typed_dict("Train", {p: _of_training(p) for p in _problems.NAMES}),
    ]
    for problem in problems:
        keywords = _of_environment(problem)
        classes.append(_typed_dict(problem.title(), {problem: keywords}))
        classes.append(
            _typed_dict(f"{problem.title()}Vector", {problem: keywords + _OF_VECTOR_VIEWS})
        )
    return "\n".join([_HEADER, *classes])


def _code(value: Any) -> str:
    return f"`{value!r}`".replace("'", '"')


def _by_problem(texts: dict[str, str], problems: int) -> str:
    """The text on which all problems agree, and else each text after its problems."""
    groups: dict[str, list[str]] = {}
    for problem, text in texts.items():
        groups.setdefault(text, []).append(problem)
    if len(groups) == 1 and len(texts) == problems:
        return next(iter(groups))
    return "<br>".join(f"*{', '.join(names).capitalize()}:* {t}" for t, names in groups.items())


def _default(problem: str, keyword: Keyword) -> Any:
    """The network always has a preset, so its defaults are those of its first one."""
    if problem == "network" and keyword.name != "channels":
        return network_presets.PRESETS["network"].get(keyword.name, keyword.default)
    return keyword.default


def _table(lists: dict[str, list[Keyword]], call: Any = None) -> str:
    lines = ["| Keyword | Default | Meaning |", "|---|---|---|"]
    for name, by_problem in _by_name(lists, call).items():
        defaults = {problem: _code(_default(problem, each)) for problem, each in by_problem.items()}
        texts = {problem: each.text for problem, each in by_problem.items()}
        cells = _by_problem(defaults, len(defaults)), _by_problem(texts, len(lists))
        lines.append(f"| `{name}` | {' | '.join(cells)} |")
    return "\n".join(lines)


def _presets() -> str:
    presets = partition_comparison.PRESETS | cell_presets.PRESETS | network_presets.PRESETS
    lines = ["| Preset | Keywords |", "|---|---|"]
    for name, keywords in presets.items():
        listed = ", ".join(f"`{key}={_code(value)[1:]}" for key, value in keywords.items())
        lines.append(f"| `{name}` | {listed or 'The defaults'} |")
    return "\n".join(lines)


def page() -> str:
    problems = _problems.NAMES
    sections = {
        f"The {problem}'s environments": _table({problem: _of_environment(problem)})
        for problem in problems
    }
    sections |= {
        "Gymnasium's vector environments": _table({"any": _OF_VECTOR_VIEWS}),
        "evaluate": _table({p: _of_comparison(p) for p in problems}, lofi_gym.evaluate),
        "make_policy": _table({p: _of_policy(p) for p in problems}, lofi_gym.make_policy),
        "train": _table({p: _of_training(p) for p in _problems.NAMES}),
        "Presets": _presets(),
    }
    return _PAGE_HEADER + "".join(f"\n## {title}\n\n{text}\n" for title, text in sections.items())


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")
