"""A panel's cautions as JSON, so that the report of a saved panel still has them."""

from typing import Any

from wasscov._panel.label_codec import decode_label, encode_label
from wasscov._utils import errors
from wasscov._utils.errors import WasscovWarning
from wasscov._utils.messages import DIALECTS, Piece, SpelledOption


def encode_caution(caution: WasscovWarning) -> dict[str, Any]:
    return {
        "class": next(k.__name__ for k in type(caution).__mro__ if k in vars(errors).values()),
        "pieces": [
            x if isinstance(x, str) else {"option": x.name} | {d: x.spell(d) for d in DIALECTS}
            for x in caution.pieces
        ],
        "kind": caution.kind,
        "about": [encode_label(label) for label in caution.about],
        "group": encode_label(caution.group),
        "touches": list(caution.touches),
        "gravity": caution.gravity,
    }


def decode_caution(stored: dict[str, Any]) -> WasscovWarning:
    category = getattr(errors, stored["class"])
    listed = all(isinstance(stored[key], list) for key in ("pieces", "about", "touches"))
    if not (issubclass(category, WasscovWarning) and listed and stored["gravity"] in (1, 2, 3)):
        raise ValueError("invalid caution")
    caution: WasscovWarning = category(
        *map(_decode_piece, stored["pieces"]),
        kind=str(stored["kind"]),
        about=map(decode_label, stored["about"]),
        group=decode_label(stored["group"]),
        touches=map(str, stored["touches"]),
        gravity=stored["gravity"],
    )
    return caution


def _decode_piece(stored: Any) -> Piece:
    if isinstance(stored, str):
        return stored
    return SpelledOption(stored["option"], spellings=tuple(str(stored[d]) for d in DIALECTS))
