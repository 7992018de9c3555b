"""Names of columns: finding the one that an option means, and the words in a name."""

import re
from collections.abc import Collection


def column_named(name: str, known: Collection[str]) -> str:
    """The sheet's spelling of a name, if just one column differs from it only in case. Otherwise the name."""
    same = [each for each in known if each.casefold() == name.casefold()]
    return same[0] if len(same) == 1 else name


def words_of(text: str) -> list[str]:
    """`MiSeqRun_2` has the words mi, seq and run."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())
