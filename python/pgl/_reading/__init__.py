"""From a file to the samples that are fitted, for the command line and for `pgl.read_table`.

A file passes through `packing` (what it is wrapped in), `formats` (which reader), `orientation` and
`plan` (which columns, in what role), `reshape` (samples into rows), `survey` (which columns are
variables) and `samples` (which rows). Text and sheets also pass through `text`, `header`, `grid`,
`numbers` and `blocks`. Every binary format is decoded by its own library.
"""
