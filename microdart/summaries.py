"""The small HTML summaries that a notebook shows."""

from collections.abc import Mapping, Sequence
from html import escape

from microdart.keywords import with_keywords
from microdart.messages import Note

_LEFT = 'style="text-align: left"'


def summary_html(title: str, facts: Mapping[str, str], notes: Sequence[Note], table: str = "") -> str:
    """All but `table` is text, whatever it holds. Warnings are shown, and other notes are folded away."""
    rows = (
        f"<tr><th {_LEFT}>{escape(name)}</th><td {_LEFT}>{escape(text)}</td></tr>"
        for name, text in facts.items()
    )
    warnings = (
        f"<p><b>Warning:</b> {escape(with_keywords(str(note)))}</p>" for note in notes if note.warning
    )
    others = "".join(f"<li>{escape(with_keywords(str(note)))}</li>" for note in notes if not note.warning)
    folded = f"<details><summary>Notes</summary><ul>{others}</ul></details>" * bool(others)
    parts = [f"<p><b>{escape(title)}</b></p><table>", *rows, "</table>", *warnings, table, folded]
    return f"<div>{''.join(parts)}</div>"
