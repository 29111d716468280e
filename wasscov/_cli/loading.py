"""From the input flags to a panel."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from wasscov._build.counts import from_counts
from wasscov._build.frames import from_frame
from wasscov._build.life_tables import from_life_tables
from wasscov._cli import input_flags as flags
from wasscov._cli.scheduler import lazy_parquet, scheduler
from wasscov._cli.selection import distinct, select
from wasscov._cli.subject_table import SubjectTable, covariate_names
from wasscov._io.hmd import life_table_sources, read_hmd
from wasscov._io.request import Request
from wasscov._io.source import as_path
from wasscov._io.table import read_numbered
from wasscov._panel.panel import DensityPanel, load
from wasscov._panel.storage import is_saved_panel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import Option, Piece, listed, spelled
from wasscov._utils.text import find_column
from wasscov._utils.validation import unknown
from wasscov.estimators import get_estimator

#: A flag, another that it needs, and what that one is.
_NEEDS = (
    ("weight_type", "weight", "the column of weights"),
    ("groups_table", "groups_from", "the file that holds that table"),
    ("bin", "count", "the column or columns of counts"),
    ("count", "bin", "the column of the bins' labels"),
    ("period", "time", "the column of time stamps"),
)


def load_panel(options: Namespace) -> DensityPanel:
    paths = [as_path(path) for path in options.files]
    if len(paths) == 1 and is_saved_panel(paths[0]):
        unusable = [*flags.SAMPLE_FLAGS, *flags.COUNT_FLAGS, *flags.SAMPLE_OR_COUNT_FLAGS]
        unusable += [*flags.LIFE_TABLE_FLAGS, *flags.TABLE_FLAGS, *flags.READING_FLAGS]
        reason = (
            "a saved panel, which holds no rows. Give it when the panel is built from its table"
        )
        _refuse(options, unusable, reason)
        return load(paths[0])
    _check_needs(options)
    if options.subject and options.bin:
        return _count_panel(paths, options)
    if not options.value and any(any(life_table_sources(path)) for path in paths):
        _refuse(options, flags.READING_FLAGS, "the Human Mortality Database's files")
        options.subject = options.subject or "country_code"
        return _life_table_panel(read_hmd(paths), options)
    if options.subject and options.value:
        _refuse(options, flags.LIFE_TABLE_FLAGS, "a table with ", Option("value"))
        return _sample_panel(paths, options)

    # Whatever the table is, it is too early to say that a column is missing.
    request = _request(options, None)
    unsure = set(request.columns or ()) - set(flags.named_columns(options, ["subject", "labels"]))
    frame = _read(paths, replace(request, columns=None, may_lack=unsure))
    is_life_table = {"year", "age", "lx"} <= {str(name).lower() for name in frame.columns}
    if options.subject and (is_life_table or options.life_tables):
        return _life_table_panel(frame, options)
    needed: list[Piece] = [Option("subject")]
    if not (is_life_table or options.bin):
        needed += [" and ", Option("value"), " (and ", Option("component"), ", if long)"]
    raise InputError("A table needs ", *needed, f". Its columns are {listed(frame.columns, 12)}.")


def _request(options: Namespace, subjects: SubjectTable | None) -> Request:
    """Read only the columns that the flags name, each as its role needs."""
    roles = {role: flags.named_columns(options, own) for role, own in flags.COLUMN_FLAGS.items()}
    roles["labels"] += [name for name, _ in [*(options.where or ()), *(options.without or ())]]
    roles["columns"] = [name for names in roles.values() for name in names]
    roles["columns"] += covariate_names(options)
    supplied = [] if subjects is None else list(subjects.facts)
    fields: dict[str, Any] = {role: [x for x in roles[role] if x not in supplied] for role in roles}
    fields |= {name: getattr(options, name) for name in flags.READING_FLAGS}
    fields["replace"] = options.replace and dict(options.replace)
    return Request(**fields, may_lack=["runs"] * ("runs" in (options.block, options.cluster)))


def _read(paths: list[Path], request: Request) -> pd.DataFrame:
    return read_numbered(paths if len(paths) > 1 else paths[0], request)


def _sample_panel(paths: list[Path], options: Namespace) -> DensityPanel:
    subjects = SubjectTable.read(options) if options.groups_from else None
    request = _request(options, subjects)
    settings = dict(options.estimator_option or ())
    if options.bandwidth is not None:
        settings["bandwidth"] = options.bandwidth
    name = options.estimator or "boundary_kde"
    estimator = get_estimator(name, **settings)
    with scheduler(options.scheduler):
        frame = lazy_parquet(paths, request, required=bool(options.scheduler))
        if frame is None:
            frame = _read(paths, request)
        frame = select(frame, options, subjects)
        return from_frame(
            frame,
            **_shared_arguments(options),
            component=options.component,
            value=options.value,
            time=options.time,
            every=options.every,
            period=options.period or "day",
            block=options.block,
            weight=options.weight,
            weight_type=options.weight_type,
            estimator=estimator if settings else name,
            support=_support(options, frame),
            population=options.population,
            debias=options.debias,
            min_size=1 if options.min_size is None else options.min_size,
        )


def _count_panel(paths: list[Path], options: Namespace) -> DensityPanel:
    _refuse(options, flags.SAMPLE_FLAGS + flags.LIFE_TABLE_FLAGS, "counts in bins")
    subjects = SubjectTable.read(options) if options.groups_from else None
    frame = select(_read(paths, _request(options, subjects)), options, subjects)
    same = ("bin", "count", "component", "population", "bandwidth")
    return from_counts(
        frame,
        **_shared_arguments(options),
        **{name: getattr(options, name) for name in same},
        support=_support(options, frame),
    )


def _life_table_panel(frame: pd.DataFrame, options: Namespace) -> DensityPanel:
    unusable = flags.SAMPLE_FLAGS + flags.COUNT_FLAGS + flags.SAMPLE_OR_COUNT_FLAGS
    _refuse(options, unusable, "life tables, which hold no single observations")
    chosen: dict[str, Any] = {n: tuple(x) for n in ("ages", "years") if (x := getattr(options, n))}
    if options.bandwidth is not None:
        chosen["bandwidth"] = options.bandwidth or None
    subjects = SubjectTable.read(options) if options.groups_from else None
    frame = select(frame, options, subjects)
    return from_life_tables(frame, **_shared_arguments(options), **chosen)


def _shared_arguments(options: Namespace) -> dict[str, Any]:
    names = ("subject", "group", "cluster", "subject_weight", "resolution")
    same = {name: getattr(options, name) for name in names}
    return same | {"covariates": covariate_names(options), "missing": options.missing or "raise"}


def _support(options: Namespace, frame: Any) -> Any:
    if not options.support_of:
        return options.support
    if options.time:
        raise InputError(
            Option("support_of"), " does not apply to ", Option("time"), ", whose components "
            "all hold one variable. Use ", Option("support"), ".",
        )  # fmt: skip
    bounds = {
        name: [None if end.lower() == "none" else end for end in ends]
        for name, *ends in options.support_of
    }
    if isinstance(options.component, list):  # the panel knows these labels by their spellings
        return defaultdict(lambda: options.support, bounds)
    if options.component:
        names = list(dict.fromkeys(x for own in distinct(frame, options.component) for x in own))
    else:
        wide = flags.named_columns(options, ("value", "count"))
        names = [frame.columns[find_column(frame.columns, name)] for name in wide]
    known = {spelled(name): name for name in names}
    support = dict.fromkeys(names, options.support)
    for name, pair in bounds.items():
        if name not in known:
            raise unknown("component", name, known)
        support[known[name]] = pair
    return support


def _check_needs(options: Namespace) -> None:
    for flag, other, meaning in _NEEDS:
        if getattr(options, flag) and not getattr(options, other):
            raise InputError(Option(flag), " needs ", Option(other), f", {meaning}.")


def _refuse(options: Namespace, names: Iterable[str], *kind: Piece) -> None:
    values = {name: getattr(options, name) for name in names}
    if given := [name for name, x in values.items() if x is not None and x is not False]:
        raise InputError(Option(given[0]), " does not apply to ", *kind, ".")
