"""Text tables with a block of rows for each flavour, or for each pair of flavours."""

import numpy as np

from qttparquet._readers import columns
from qttparquet._readers.formats import frequency_tables, time_tables
from qttparquet._readers.functions.level import Impurity
from qttparquet._readers.functions.series import is_noise
from qttparquet._readers.functions.to_bath import Function, to_reading
from qttparquet._readers.source import SEVERAL_ORBITALS, SPIN_MIXING, Reading, Source, Table


def _flavour_columns(table: Table) -> int:
    if table.width < 3 or not columns.are_flavours(table.values[:, 0]):
        return 0
    is_pair = table.width > 3 and {*np.unique(table.values[:, 1])} <= {
        *np.unique(table.values[:, 0])
    }
    return 2 if is_pair else 1


def recognises_blocks(source: Source) -> bool:
    return _flavour_columns(source.table) == 1


def recognises_matrix(source: Source) -> bool:
    return _flavour_columns(source.table) == 2


def read(source: Source) -> Reading:
    """iQIST's rows start with a flavour, and those of w2dynamics's off-diagonal layout with two."""
    table = _flavours_first(source.whole_table())
    skipped = _flavour_columns(table)
    row, column = table.values[:, 0], table.values[:, skipped - 1]
    flavours = np.unique(row)
    if len(flavours) > 2:
        raise source.error(
            f"{len(flavours)} flavours mean {SEVERAL_ORBITALS}",
            table.lines[np.argmax(row == flavours[2])],
        )
    blocks = [table.part((row == x) & (column == x), skipped) for x in flavours]
    if not all(len(block.lines) for block in blocks):
        raise source.error("a diagonal element of the matrix has no rows")
    for flavour in flavours:
        mixed = table.part((row == flavour) & (column != flavour), skipped)
        if len(mixed.lines) and not all(
            is_noise(values, blocks[0].values[:, 1:]) for values in mixed.values[:, 1:].T
        ):
            raise source.error(f"the matrix has {SPIN_MIXING}", mixed.lines[0])

    parts = [_function(source, block, skipped) for block in blocks]
    spins = [spin for part in parts for spin in part.spins]
    if len(spins) > 2:
        raise source.error(
            f"two flavours with two spins mean {SEVERAL_ORBITALS}", blocks[1].lines[0]
        )
    return to_reading(
        source, [parts[0]._replace(spins=spins)], Impurity(suspicion=frequency_tables.OF_IQIST)
    )


def _flavours_first(table: Table) -> Table:
    """The CT-HYB of ALPSCore has the index of τ before the two."""
    counts = [len(np.unique(column)) for column in table.values.T[:3]]
    if table.width < 4 or not counts[0] > counts[1] == counts[2]:
        return table
    return table._replace(values=table.values[:, [1, 2, 0, *range(3, table.width)]])


def _function(source: Source, block: Table, skipped: int) -> Function:
    if time_tables.is_of_time(source, block):
        return time_tables.function(source, block)
    first, *others = frequency_tables.functions(source, block, skipped)
    if others:
        raise source.error("each flavour must have one function", block.lines[0])
    return first
