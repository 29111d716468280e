"""R's serialization format (R Internals, section 1.8), reduced to its vectors and lists.

A workspace holds its objects one after another, with no lengths. To reach a table, everything
before it must be walked through: fitted models, byte code and plots too, on which the readers
for Python give up. Nothing is evaluated.
"""

import codecs
import io
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from wasscov._utils.memory import require_memory
from wasscov._utils.types import Array

_SYMBOL, _ENVIRONMENT, _CHARACTERS, _LOGICAL, _STRINGS, _BYTE_CODE, _RAW = 1, 4, 9, 10, 16, 21, 24
_BUILT_INS, _POINTER, _WEAK_REFERENCE, _S4, _COMPACT, _REFERENCE = (7, 8), 22, 23, 25, 238, 255
_NUMBERS = {_LOGICAL: "i4", 13: "i4", 14: "f8", 15: "c16", _RAW: "u1"}
_LISTS, _PAIRS, _NAMESPACES = (19, 20), (2, 3, 5, 6, 17), (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_CODE_PAIRS, _CODE_WITH_ATTRIBUTES, _CODE_REPEAT, _CODE_TO_REPEAT = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN_1 = 1 << 9, 1 << 10, 1 << 14
_NA_INTEGER = -(2**31)


@dataclass(eq=False)
class Node:
    """An R object. ``stored`` is its value, or a function that makes it when it is needed."""

    stored: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict)

    @property
    def value(self) -> Any:
        """An array for a vector, a list of nodes for a list, and otherwise None."""
        if callable(self.stored):
            self.stored = self.stored()
        return self.stored

    def attribute(self, name: str) -> list[Any]:
        found = self.attributes.get(name, Node()).value
        return list(found.tolist()) if isinstance(found, np.ndarray) else []


def unserialize(data: bytes) -> Any:
    """The node in an .rds file, or a workspace's nodes by their names."""
    is_workspace = data.startswith(b"RD")
    stream = _Stream(data, 5 * is_workspace)
    version, *_ = stream.numbers("i4", 3)
    if version == 3:
        stream.text(stream.integer())  # the writer's encoding
    root = stream.item()
    return dict(root or ()) if is_workspace else _as_node(root)


def _as_node(item: Any) -> Node:
    return item if isinstance(item, Node) else Node()


class _Stream:
    def __init__(self, data: bytes, start: int) -> None:
        self._file, self._seen = io.BytesIO(data), list[Any]()
        self._file.seek(start)
        self._is_text = self._file.readline().startswith(b"A")

    def _take(self, size: int) -> bytes:
        if len(data := self._file.read(size)) != size:
            raise EOFError("it ends too soon")
        return data

    def integer(self) -> int:
        if self._is_text:
            return int(self._file.readline())
        return int.from_bytes(self._take(4), signed=True)

    def numbers(self, dtype: str, count: int) -> Array:
        if not self._is_text:
            data = self._take(count * np.dtype(dtype).itemsize)
            return np.frombuffer(data, f">{dtype}").astype(dtype)
        if dtype == "c16":
            return self.numbers("f8", 2 * count).view(dtype)

        def number(word: str) -> float:
            if word == "NA":
                return _NA_INTEGER if dtype == "i4" else np.nan
            return float.fromhex(word) if dtype == "u1" or "0x" in word else float(word)

        return np.array(
            [number(self._file.readline().decode().strip()) for _ in range(count)], dtype
        )

    def text(self, size: int, flags: int = 0) -> str:
        if self._is_text:
            line = self._file.readline().rstrip(b"\r\n").replace(b"\\?", b"?")
            data = codecs.decode(line, "unicode_escape").encode("latin-1")
        else:
            data = self._take(size)
        try:
            return data.decode("cp1252" if flags & _IS_LATIN_1 else "utf-8")
        except UnicodeDecodeError:
            return data.decode("latin-1")

    def item(self, flags: int | None = None) -> Any:
        """A node; but text for a symbol, and a list of tags and items for a pair list."""
        flags = self.integer() if flags is None else flags
        kind = flags & 255
        if kind == _CHARACTERS:
            return None if (size := self.integer()) < 0 else self.text(size, flags)
        if kind in _CONSTANTS:
            return None
        if kind == _REFERENCE:
            return self._seen[(flags >> 8 or self.integer()) - 1]
        if kind == _SYMBOL:
            self._seen.append(self.item())
            return self._seen[-1]
        if kind in _PAIRS:
            return self._pairs(flags)
        value = _recipe(self.item(), self.item()) if kind == _COMPACT else self._value(kind)
        has_attributes = flags & _HAS_ATTRIBUTES or kind in (_COMPACT, _ENVIRONMENT)
        pairs = self.item() if has_attributes else None
        return Node(value, {tag: _as_node(item) for tag, item in pairs or ()})

    def _pairs(self, flags: int) -> list[tuple[Any, Any]]:
        pairs = []
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            pairs.append((self.item() if flags & _HAS_TAG else None, self.item()))
            flags = self.integer()
        rest = self.item(flags)
        return pairs if rest is None else [*pairs, (None, rest)]

    def _value(self, kind: int) -> Any:
        if kind in (*_NUMBERS, *_LISTS, _STRINGS):
            if (count := self.integer()) == -1:
                count = (self.integer() << 32) + self.integer() % 2**32
            if kind == _STRINGS:
                return np.array([self.item() for _ in range(count)], dtype=object)
            if kind in _LISTS:
                return [_as_node(self.item()) for _ in range(count)]
            values = self.numbers(_NUMBERS[kind], count)
            gaps = values == _NA_INTEGER if values.dtype.kind == "i" else False
            return np.ma.masked_array(values != 0 if kind == _LOGICAL else values, gaps)
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_NAMESPACES):
            self._seen.append(None)
            if kind == _ENVIRONMENT or kind in _NAMESPACES:
                self.integer()
            parts = {_ENVIRONMENT: 3, _POINTER: 2, _WEAK_REFERENCE: 0}
            for _ in range(parts[kind] if kind in parts else self.integer()):
                self.item()
        elif kind in _BUILT_INS:
            self.text(self.integer())
        elif kind == _BYTE_CODE:
            self.integer()
            self._skip_code(kind)
        elif kind != _S4:
            raise NotImplementedError(f"an object of R's type {kind}")
        return None

    def _skip_code(self, kind: int) -> None:
        while kind in (*_CODE_PAIRS, *_CODE_WITH_ATTRIBUTES, _CODE_TO_REPEAT):
            if kind == _CODE_TO_REPEAT:
                _, kind = self.integer(), self.integer()
            for _ in range(1 + (kind in _CODE_WITH_ATTRIBUTES)):
                self.item()
            self._skip_code(self.integer())
            kind = self.integer()
        if kind == _CODE_REPEAT:
            self.integer()
        else:
            self.item()
        for _ in range(self.integer() if kind == _BYTE_CODE else 0):
            self._skip_code(self.integer())


def _recipe(about: Any, state: Any) -> Any:
    """What to store of a vector such as 1:2e9; None if a package owns its recipe."""
    name = about[0][1]
    if name.startswith("wrap_"):
        return (state.value[0] if isinstance(state, Node) else state[0][1]).stored
    if name in ("compact_intseq", "compact_realseq"):
        count, start, step = state.value
        return partial(
            _sequence, count, start, step, np.int32 if name == "compact_intseq" else float
        )
    return partial(_as_characters, state) if name == "deferred_string" else None


def _sequence(count: float, start: float, step: float, dtype: Any) -> Array:
    require_memory(2 * count, f"An R vector of {count:,.0f} numbers", "Leave it out in R.")
    return np.asarray(start + step * np.arange(int(count)), dtype)


def _as_characters(state: Any) -> Array:
    (_, numbers), (_, penalty) = state
    distinct, codes = np.unique(np.ma.getdata(numbers.value), return_inverse=True)
    texts = np.array([_as_character(x, int(penalty.value[0])) for x in distinct.tolist()], object)
    return np.asarray(texts[codes])


def _as_character(number: float, penalty: int) -> str | None:
    """As R spells it: 15 digits, with an exponent only where that is shorter."""
    if isinstance(number, int):
        return None if number == _NA_INTEGER else str(number)
    if not np.isfinite(number):
        return None if np.isnan(number) else "Inf" if number > 0 else "-Inf"
    digits, exponent = f"{number + 0.0:.14e}".split("e")
    digits = digits.rstrip("0")
    fixed = f"{number + 0.0:.{max(len(digits.partition('.')[2]) - int(exponent), 0)}f}"
    scientific = f"{digits.rstrip('.')}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific
