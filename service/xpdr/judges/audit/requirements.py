"""The fields that `--require` names."""

import re
from collections.abc import Sequence

from xpdr.errors import InputError, one_of, quoted
from xpdr.judges.audit.rows import AuditRow
from xpdr.wire.notation import register_text


def required_fields(lists: Sequence[str], rows: Sequence[AuditRow]) -> list[str]:
    """Each entry is a field, an installed register, or `all` that the profile has labels for."""
    wired = [row for row in rows if row.ports]
    choices = {"all": [row.name for row in wired]}
    for row in wired:
        if row.bds is not None:
            choices.setdefault(register_text(row.bds).lower(), []).append(row.name)
    choices |= {row.name: [row.name] for row in rows}

    required: list[str] = []
    for entry in (entry for text in lists for entry in re.findall(r"[^\s,]+", text) or [text]):
        if (names := choices.get(entry.lower().replace("-", "_"))) is None:
            raise InputError(f"--require: {quoted(entry)} is not an installed field; use {one_of(choices)}")
        required += names
    return list(dict.fromkeys(required))
