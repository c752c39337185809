"""The one reader of tables, under flights, bus logs and frame logs.

A table passes through four stages:

1. `containers` turns a file into numbered rows of text cells, whether it is delimited text, JSON, a workbook
   or Parquet.
2. `table` finds the headings, gives each cell its column's name, settles the decimal mark, and names the rows
   that are cut off. It knows nothing of time.
3. `timed` finds the columns of the time, and gives each row its time in nanoseconds.
4. `order` sorts the rows, and finds wild times and wrong units of time.

A kind of file supplies its columns (`columns.TableKind`), its rules for time (`order.TimeRules`) and a
function that converts a row:

    table = Table(containers_of(PeekedInput(chunks)), FRAMES, parse_choices(FRAMES, ["time=Clock:ms"]))
    for row in TimedTable(table).rows(convert):
        ...

The reader never guesses in silence. Where a file could be read in two ways, it is refused with the option
that settles it.
"""
