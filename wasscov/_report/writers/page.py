"""A report as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterator
from functools import cache
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import escape

from wasscov import plots
from wasscov._report import wording
from wasscov._report.blocks import Block, Figure, Heading
from wasscov._report.section import Study
from wasscov._report.sections import SECTIONS
from wasscov._report.writers import prose
from wasscov._report.writers.record import versions
from wasscov._utils.errors import InputError, recorded
from wasscov._utils.messages import spelled

_DPI = 130


def html_page(study: Study, *, embedded: bool = False) -> str:
    """An ``embedded`` report is one element of another page, such as a notebook."""
    findings, groups = prose.findings(study), study.panel.groups
    sizes = {} if groups is None else groups.value_counts(sort=False).to_dict()
    parts: list[tuple[Heading, list[Block]]] = []
    for block in _blocks(study):
        if isinstance(block, Heading) and block.anchor:
            parts.append((block, []))
        else:
            parts[-1][1].append(block)
    return _template().render(
        study=study,
        embedded=embedded,
        panel=study.panel,
        value_name=study.value_name,
        files=[path.name or str(path) for path in study.origin.options.get("files", ())],
        group_sizes=[f"{spelled(label)} ({count:,})" for label, count in sizes.items()],
        findings=findings,
        placed=prose.placed_cautions(study),
        assumptions=prose.assumptions(study),
        parts=parts,
        draw=lambda figure: draw(figure, study),
        methods=prose.methods(study),
        references=sorted(x for section in study.sections.values() for x in section.references),
        versions=versions(),
    )


def _blocks(study: Study) -> Iterator[Block]:
    for section in SECTIONS:
        if section.name in study.sections:
            yield section.heading
            yield from study.sections[section.name].page()
            lost = [x for name, x in study.absent.items() if name.startswith(f"{section.name}.")]
            yield from dict.fromkeys(study.say(*reason.pieces) for reason in lost)
        elif section.name in study.absent and not section.comparison:
            yield section.heading
            yield study.say("This could not be computed. ", *study.absent[section.name].pieces)


def draw(figure: Figure, study: Study) -> dict[str, Any]:
    """What a plot warns of, or refuses, concerns it alone, and so goes in its caption."""
    before, image = set(plt.get_fignums()), io.BytesIO()
    try:
        with recorded(silent=True) as cautions, plt.ioff():
            axes = getattr(plots, figure.plot)(*figure.data, **figure.options)
        canvas = np.ravel(axes)[0].figure
        # Left to savefig, the layout would cost a second pass over everything that is drawn.
        canvas.set_dpi(_DPI)
        if (layout := canvas.get_layout_engine()) is not None:
            layout.execute(canvas)
            canvas.set_layout_engine(None)
        canvas.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    except InputError as error:
        return {"note": study.say("This figure could not be drawn. ", *error.pieces)}
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    return {
        "note": study.say(*cautions[0].pieces) if cautions else "",
        "image": base64.b64encode(image.getvalue()).decode(),
        "width": round(96 * canvas.get_figwidth()),
    }


@cache
def _template() -> Template:
    def shown(item: Any) -> Any:
        text = escape(item if isinstance(item, str) else spelled(item))
        return text if text.isprintable() else type(text)(wording.printable(text))

    environment = Environment(
        loader=PackageLoader("wasscov._report", "writers"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": wording.counted, "series": wording.series}
    return environment.get_template("report.html")
