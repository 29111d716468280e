"""The library's messages, in the command line's terms."""

import re

_OPTIONS = (
    "date_format|debias|decimal|delimiter|distance|encoding|estimator|group|header_row|method|"
    "missing|resolution|ridge|table|target|weight_type|ages|component|bandwidth|labels"
)
_ARGUMENT = re.compile(rf"(?<![\w'/])({_OPTIONS})=('[^']*'|True)?")
_PHRASES = {
    " to read_table": "",
    "groups= or ": "",
    ", or leave it out with columns=": "",
    " when you build it": "",
    "build the panel with": "use",
}


def in_flags(message: str) -> str:
    """Spell ``missing='drop'`` as ``--missing drop``."""

    def flag(match: re.Match[str]) -> str:
        value = "" if match[2] in (None, "True") else match[2]
        value = value.strip("'") if value.strip("'").isidentifier() else value
        spaced = value or (match[2] is None and match.string[match.end() :][:1].isdigit())
        return f"--{match[1].replace('_', '-')}{' ' if spaced else ''}{value}"

    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _ARGUMENT.sub(flag, message)


def printable(text: str) -> str:
    """A label must not be able to send commands to the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
