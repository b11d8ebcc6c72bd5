"""LTspice's export of a stepped simulation, with a line ``Step Information`` before each run."""

import re
from dataclasses import replace

import numpy as np

from viakappa.files.formats import File, Format, Request
from viakappa.files.tables.bulk import table_of
from viakappa.files.tables.table import Parts, Table

_STEP = re.compile(r'^"?Step Information:.*', re.MULTILINE)


def _read(file: File, request: Request) -> Table:
    steps = [number for number, line in enumerate(file.text.split("\n"), 1) if _STEP.match(line)]
    table = table_of(_STEP.sub("", file.text), file.name, request.dialect)
    return replace(table, parts=Parts("run", np.searchsorted(steps, table.lines).astype(float)))


FORMAT = Format(recognises=lambda file: bool(_STEP.search(file.top)), read=_read)
