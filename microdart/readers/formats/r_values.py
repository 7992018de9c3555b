"""R's vectors and attributes as Python values."""

import codecs
import datetime
from dataclasses import dataclass
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from rdata.parser import RObject, RObjectType

from microdart.readers import limits
from microdart.sheet.cells import cell_text, cell_texts

_LATIN1, _UTF8 = 1 << 2, 1 << 3
_NA = -(2**31)
_NUMERIC = (RObjectType.INT, RObjectType.REAL)


@dataclass(frozen=True)
class RValue:
    """A parsed object, with the encoding of its file's unmarked strings."""

    node: RObject
    encoding: str

    @classmethod
    def of(cls, node: RObject, encoding: str) -> "RValue":
        return cls(_expand(node), encoding)

    @property
    def is_numeric(self) -> bool:
        return self.node.info.type in _NUMERIC

    @property
    def is_text(self) -> bool:
        return self.node.info.type is RObjectType.STR

    @property
    def is_list(self) -> bool:
        return self.node.info.type is RObjectType.VEC

    @property
    def is_atomic(self) -> bool:
        return self.is_numeric or self.is_text or self.node.info.type is RObjectType.LGL

    def tagged(self) -> dict[str, "RValue"]:
        """The members of a pairlist: the objects of a workspace, or attributes."""
        if self.node.info.type is not RObjectType.LIST:
            return {}
        return {
            self._string(tag.value): RValue.of(item, self.encoding) for tag, item in self.node.value if tag
        }

    def attributes(self) -> dict[str, "RValue"]:
        return RValue(self.node.attributes, self.encoding).tagged() if self.node.attributes else {}

    def attribute_texts(self, name: str) -> list[str]:
        found = self.attributes().get(name)
        return found.texts() if found and found.is_atomic else []

    def items(self) -> list["RValue"]:
        return [RValue.of(item, self.encoding) for item in self.node.value] if self.is_list else []

    def members(self) -> dict[str, "RValue"]:
        return dict(zip(self.attribute_texts("names"), self.items(), strict=False))

    def numbers(self) -> np.ndarray:
        """With NaN for NA. Integers stay integers unless one is NA."""
        values = self.node.value
        if not values.dtype.isnative:  # a view of the file
            values = values.astype(values.dtype.newbyteorder("="))
            if values.dtype.kind == "i":
                return np.where(values == _NA, np.nan, values) if values.min(initial=0) == _NA else values
        if np.ma.is_masked(values):
            return np.asarray(values.astype(float).filled(np.nan))
        if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
            return np.where(missing, np.nan, values)  # R's NA is a signalling NaN, which NumPy warns of
        return np.asarray(values)

    def integers(self) -> list[int]:
        return [int(number) for number in self.numbers()]

    def texts(self) -> list[str]:
        """As R would write them to a table, with NA as an empty cell."""
        if self.is_text:
            distinct = {id(item): item for item in self.node.value}
            text_of = {key: self._string(item) for key, item in distinct.items()}
            return [text_of[id(item)] for item in self.node.value]
        if self.node.info.type is RObjectType.LGL:
            return [cell_text(flag) for flag in self.node.value.tolist()]
        classes = self.attribute_texts("class")
        if "integer64" in classes:
            bits = np.asarray(self.node.value)
            whole = bits.view(np.dtype(np.int64).newbyteorder(bits.dtype.byteorder)).tolist()
            return ["" if number == -(2**63) else str(number) for number in whole]
        numbers = self.numbers()
        if "factor" in classes:
            levels = dict(enumerate(self.attribute_texts("levels"), 1))
            return [levels[code] if code == code else "" for code in numbers.tolist()]
        if "Date" in classes:
            return [moment_text(days * 86400) for days in np.floor(numbers).tolist()]
        if "POSIXct" in classes:
            zone = self.zone() or datetime.UTC
            return [moment_text(seconds, zone) for seconds in numbers.tolist()]
        return cell_texts(numbers)

    def zone(self) -> datetime.tzinfo | None:
        """The time zone of a POSIXct vector. None if it names none, or one that is not known here."""
        name = next(iter(self.attribute_texts("tzone")), "")
        try:
            return datetime.UTC if name in ("UTC", "GMT") else ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            return None

    def _string(self, item: RObject) -> str:
        if item.value is None:
            return ""
        marked = "cp1252" if item.info.gp & _LATIN1 else "utf-8" if item.info.gp & _UTF8 else self.encoding
        try:
            return str(item.value.decode(marked).strip())
        except UnicodeError:  # R lets a table read in the wrong encoding keep its bytes
            return str(item.value.decode("cp1252", "backslashreplace").strip())


def known_encoding(name: str | None) -> str:
    try:
        "a".encode(name or "utf-8")
        found = codecs.lookup(name or "utf-8").name
    except (LookupError, ValueError):
        return "utf-8"
    return "utf-8" if found == "ascii" else found


def moment_text(seconds: float, zone: datetime.tzinfo = datetime.UTC) -> str:
    if not np.isfinite(seconds):
        return ""
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=seconds)
    return cell_text(moment.astimezone(zone).replace(tzinfo=None))


def _expand(node: RObject) -> RObject:
    """R stores `1:n`, `as.character(x)` and sorted vectors in compact forms (ALTREP)."""
    if node.info.type is not RObjectType.ALTREP:
        return node
    about, state, attributes = node.value
    form = about.value[0][1].value.value
    value: Any
    if form in (b"compact_intseq", b"compact_realseq"):
        length, first, step = (int(number) for number in state.value)
        if length > limits.MOST_IDS:  # too long to be a column of anything that is read
            return node
        kind, value = RObjectType.INT, first + step * np.arange(length)
    elif form == b"deferred_string":
        numbers = RValue.of(state.value[0][1], "utf-8")
        whole = numbers.node.info.type is RObjectType.INT
        spell = cell_text if whole else _as_character
        kind = RObjectType.STR
        value = [RObject(about.info, spell(number).encode(), None) for number in numbers.numbers().tolist()]
    elif form.startswith(b"wrap_"):
        wrapped = _expand(state.value[0][1] if state.info.type is RObjectType.LIST else state.value[0])
        kind, value = wrapped.info.type, wrapped.value
    else:
        return node
    return RObject(type(node.info)(kind, False, True, False, 0, 0), value, attributes)


def _as_character(number: float) -> str:
    return "" if number != number else f"{number:.15g}"
