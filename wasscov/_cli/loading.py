"""From the input flags to a panel."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from wasscov._build.frames import from_frame
from wasscov._build.life_tables import from_life_tables
from wasscov._cli import input_flags as flags
from wasscov._cli.scheduler import lazy_parquet, scheduler
from wasscov._cli.selection import distinct, select
from wasscov._io.hmd import life_table_sources, read_hmd
from wasscov._io.parquet import parquet_files
from wasscov._io.request import Request
from wasscov._io.source import as_path
from wasscov._io.table import read_numbered
from wasscov._panel.panel import DensityPanel, load
from wasscov._panel.storage import is_saved_panel
from wasscov._utils.errors import InputError
from wasscov._utils.messages import listed, spelled
from wasscov._utils.text import find_column
from wasscov._utils.validation import unknown
from wasscov.estimators import get_estimator


def load_panel(options: Namespace) -> DensityPanel:
    paths = [as_path(path) for path in options.files]
    if options.groups_from and not options.group:
        raise InputError("--groups-from needs --group, the name of its column of groups.")
    if options.weight_type and not options.weight:
        raise InputError("--weight-type needs --weight, the column of weights.")
    if len(paths) == 1 and is_saved_panel(paths[0]):
        unusable = flags.SAMPLE_FLAGS + flags.LIFE_TABLE_FLAGS + flags.TABLE_FLAGS
        _refuse(options, unusable + flags.READING_FLAGS, "a saved panel")
        return load(paths[0])
    if not options.value and any(any(life_table_sources(path)) for path in paths):
        _refuse(options, flags.READING_FLAGS, "the Human Mortality Database's files")
        options.subject = options.subject or "country_code"
        return _life_table_panel(read_hmd(paths), options)
    if len(paths) > 1:
        raise InputError("Give one FILE; only the Human Mortality Database's may be several.")
    if options.subject and options.value:
        _refuse(options, flags.LIFE_TABLE_FLAGS, "a table with --value")
        return _sample_panel(options)

    frame = read_numbered(paths[0], replace(_request(options, []), columns=None))
    is_life_table = {"year", "age", "lx"} <= {str(name).lower() for name in frame.columns}
    if options.subject and (is_life_table or options.life_tables):
        return _life_table_panel(frame, options)
    needed = "--subject" if is_life_table else "--subject and --value (and --component, if long)"
    raise InputError(f"A table needs {needed}. Its columns are {listed(frame.columns, 12)}.")


def _request(options: Namespace, others: list[Any]) -> Request:
    own_group = None if options.groups_from else options.group
    filtered = [name for name, _ in options.where or ()]
    labels = [options.subject, own_group, *filtered, *(options.labels or ())]
    return Request(
        columns=[name for name in others if name is not None],
        labels=[name for name in labels if name is not None],
        keys=[options.component] if others and options.component else [],
        **{name: getattr(options, name) for name in flags.READING_FLAGS},
    )


def _sample_panel(options: Namespace) -> DensityPanel:
    path = as_path(options.files[0])
    request = _request(options, [options.component, options.weight, *options.value])
    settings = dict(options.estimator_option or ())
    if options.bandwidth is not None:
        settings["bandwidth"] = options.bandwidth
    name = options.estimator or "boundary_kde"
    estimator = get_estimator(name, **settings)
    with scheduler(options.scheduler):
        if options.scheduler and not parquet_files(path):
            raise InputError(f"--scheduler needs Parquet files, and {path} is none.")
        frame = lazy_parquet(path, request, required=bool(options.scheduler))
        if frame is None:
            frame = read_numbered(path, request)
        frame = select(frame, options)
        return from_frame(
            frame,
            subject=options.subject,
            component=options.component,
            value=options.value,
            group=options.group,
            weight=options.weight,
            weight_type=options.weight_type,
            estimator=estimator if settings else name,
            support=_support(options, frame),
            debias=options.debias,
            missing=options.missing or "raise",
            resolution=options.resolution,
        )


def _life_table_panel(frame: pd.DataFrame, options: Namespace) -> DensityPanel:
    _refuse(options, flags.SAMPLE_FLAGS, "life tables")
    chosen: dict[str, Any] = {n: tuple(x) for n in ("ages", "years") if (x := getattr(options, n))}
    if options.bandwidth is not None:
        chosen["bandwidth"] = options.bandwidth or None
    return from_life_tables(
        select(frame, options),
        subject=options.subject,
        group=options.group,
        missing=options.missing or "raise",
        resolution=options.resolution,
        **chosen,
    )


def _support(options: Namespace, frame: Any) -> Any:
    if not options.support_of:
        return options.support
    if options.component:
        names = list(dict.fromkeys(x for own in distinct(frame, options.component) for x in own))
    else:
        names = [frame.columns[find_column(frame.columns, name)] for name in options.value]
    known = {spelled(name): name for name in names}
    support = dict.fromkeys(names, options.support)
    for name, *ends in options.support_of:
        if name not in known:
            raise unknown("component", name, known)
        support[known[name]] = [None if end.lower() == "none" else end for end in ends]
    return support


def _refuse(options: Namespace, names: Iterable[str], kind: str) -> None:
    values = {name: getattr(options, name) for name in names}
    if given := [name for name, x in values.items() if x is not None and x is not False]:
        raise InputError(f"--{given[0].replace('_', '-')} does not apply to {kind}.")
