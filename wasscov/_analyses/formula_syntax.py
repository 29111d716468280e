"""The text of a formula: which columns it names, and how it uses them."""

import ast
import keyword
import re
from collections.abc import Iterator
from typing import Any

from wasscov._utils.errors import InputError

#: formulaic cannot use a column named like a Python keyword, so it gets a copy with this suffix.
KEYWORD_SUFFIX = "_keyword_"
_QUOTED = re.compile(r"""`([^`]*)`|\bQ\(["']([^"']*)["']\)""")
_CALL = re.compile(r"[\w.]+\(.*\)")
_RENAMED = re.compile(rf"\b({'|'.join(keyword.kwlist)}){KEYWORD_SUFFIX}\b")
_NAMES = "|".join(word for word in keyword.kwlist if word not in ("not", "True", "False", "None"))
_KEYWORD = re.compile(
    rf"""`(?P<quoted>{"|".join(keyword.kwlist)})`|`[^`]*`|"[^"]*"|'[^']*'"""
    # Between two operators, a word can only be a name.
    rf"|(?P<before>(?:^|[-+*/:(,<>=&|~%{{])\s*)(?P<bare>{_NAMES})(?=\s*(?:$|[-+*/^:),<>=!&|%.}}]))"
)


def parse_formula(formula: str) -> Any:
    """formulaic's list of terms. Its errors, and Python's, are left to the caller."""
    import formulaic

    def renamed(match: re.Match[str]) -> str:
        word = match["quoted"] or match["bare"]
        return f"{match['before'] or ''}{word}{KEYWORD_SUFFIX}" if word else match[0]

    parsed = formulaic.Formula(_KEYWORD.sub(renamed, formula.strip().removeprefix("~")))
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula {formula!r} must be one list of terms, with no ~ or |.")
    return parsed


def as_typed(text: object) -> str:
    """A term, a name or a message of formulaic's, with the columns' own names."""
    return _RENAMED.sub(r"\1", str(text))


def used_names(parsed: Any) -> list[str]:
    """The columns in a formula. formulaic's own list misses those in center(a), and cuts a.b."""
    return sorted({name for name, _ in _uses(parsed)})


def without_column(formula: str, name: str) -> str | None:
    """The formula less the terms that use only the column ``name``; None if none is left."""
    terms = [term for term in parse_formula(formula) if str(term) != "1"]
    kept = [term for term in terms if used_names([term]) != [name]]
    if len(kept) == len(terms):
        return formula

    def typed(factor: Any) -> str:
        needs_quotes = factor.eval_method.value == "lookup" and not factor.expr.isidentifier()
        had_braces = factor.eval_method.value == "python" and not _CALL.fullmatch(factor.expr)
        return as_typed(
            ("`{}`" if needs_quotes else "I({})" if had_braces else "{}").format(factor.expr)
        )

    return " + ".join(":".join(map(typed, term.factors)) for term in kept) or None


def quantities(parsed: Any) -> set[str]:
    """The columns that a formula calculates with, and never takes as truth values.

    The others appear only inside C(), or appear beside ~, & or |.
    """
    uses = set(_uses(parsed))
    return {name for name, use in uses if use == "number" and (name, "truth") not in uses}


def _uses(parsed: Any) -> Iterator[tuple[str, str]]:
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method.value == "lookup":
            yield as_typed(factor.expr), "number"
        elif factor.eval_method.value == "python":
            yield from _uses_in_code(factor.expr)


def _uses_in_code(code: str) -> Iterator[tuple[str, str]]:
    from formulaic.transforms import TRANSFORMS

    quoted: dict[str, str] = {}

    def identifier(match: re.Match[str]) -> str:
        quoted[name := f"_quoted_{len(quoted)}"] = match[1] or match[2] or ""
        return f"({name})"

    nodes = list(ast.walk(ast.parse(_QUOTED.sub(identifier, code).strip())))
    if any(isinstance(node, ast.BitXor) for node in nodes):
        raise InputError(f"In {as_typed(code)}, write ** for a power: ^ is Python's exclusive or.")
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions, firsts = [call.func for call in calls], [x for call in calls for x in call.args[:1]]
    labels = [x for call in calls if getattr(call.func, "id", "") == "C" for x in ast.walk(call)]
    truths = [
        operand
        for node in nodes
        if isinstance(getattr(node, "op", None), ast.Invert | ast.BitAnd | ast.BitOr)
        for operand in ast.iter_child_nodes(node)
    ]
    for node in nodes:
        if (
            isinstance(node, ast.Name)
            and node not in functions
            and node.id not in ("float", "int", "str")
            and (node.id not in TRANSFORMS or node in firsts)
        ):
            use = "truth" if node in truths else "label" if node in labels else "number"
            yield quoted.get(node.id, as_typed(node.id)), use
