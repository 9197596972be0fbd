"""What is worked out from a run after its samples, kept in its folder so that it is done once.

That is the solves that verify plans and rankings, what each showed, and slow fits. All of it can
be worked out again, so a file that is damaged, or a folder that cannot be written, is passed over.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from riskcore._files import write_atomically
from riskcore.simulation.analyses.base import Outcome
from riskcore.simulation.tables import DAMAGED, Arrays, from_parquet, to_parquet

KEPT_FOLDER = "kept"
_CELLS_IN_A_FILE = 5_000_000


@dataclass(frozen=True)
class Shelf:
    """Tables of one kind, whose rows are told apart by their column 'pattern'.

    Attributes:
        folder: Where they are, or None to keep nothing.
        shapes: The columns that a table must have, with the shape of one row of each.
    """

    folder: Path | None = None
    shapes: Mapping[str, tuple[int, ...]] | None = None

    def tables(self) -> Iterator[Arrays]:
        for file in sorted(self.folder.glob("*.parquet")) if self.folder else ():
            with suppress(*DAMAGED):
                table = from_parquet(file.read_bytes())[0]
                shapes = {name: values.shape[1:] for name, values in table.items()}
                if shapes.items() >= {"pattern": (), **(self.shapes or {})}.items():
                    yield table

    def add(self, table: Arrays) -> None:
        if self.folder and self.folder.parent.parent.is_dir():  # a deleted run stays deleted
            content = to_parquet(table)
            name = hashlib.sha256(content).hexdigest()[:16]
            with suppress(OSError):
                write_atomically(self.folder / f"{name}.parquet", content)

    def rows(self) -> dict[int, Outcome]:
        """Return every row, by its pattern."""
        return {
            pattern: {name: values[row] for name, values in table.items() if name != "pattern"}
            for table in self.tables()
            for row, pattern in enumerate(table["pattern"].tolist())
        }

    def recall(self, make: Callable[[], Outcome], pattern: int = 0) -> Outcome:
        """Return this row if its numbers are finite, or else make it and keep it."""
        row = self.rows().get(pattern)
        if row is None or not all(np.isfinite(values).all() for values in row.values()):
            self.add_rows({pattern: (row := make())})
        return row

    def add_rows(self, rows: Mapping[int, Outcome]) -> None:
        if rows and self.folder:
            self.add(as_table(rows))


def as_table(rows: Mapping[int, Outcome]) -> Arrays:
    """Stack rows that have the same columns, with their patterns."""
    names = next(iter(rows.values()))
    table = {name: np.array([row[name] for row in rows.values()]) for name in names}
    return table | {"pattern": np.array(list(rows), "<u8")}


def packed(run_folder: Path) -> dict[str, bytes]:
    """Return all of a run's shelves as files, by their names in its folder, and few of them."""
    files = {}
    for folder in sorted((run_folder / KEPT_FOLDER).glob("*/")):
        rows = [*Shelf(folder).rows().items()]
        cells = sum(np.size(value) for _, row in rows[:1] for value in row.values())
        step = max(_CELLS_IN_A_FILE // max(cells, 1), 1)
        for start in range(0, len(rows), step):
            name = f"{KEPT_FOLDER}/{folder.name}/{start:016x}.parquet"
            files[name] = to_parquet(as_table(dict(rows[start : start + step])))
    return files
