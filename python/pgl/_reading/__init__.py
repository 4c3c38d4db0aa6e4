"""From a file to the samples that are fitted, for the command line and for `pgl.read_table`.

A file passes through `packing` (what it is wrapped in), `formats` (which reader), `orientation` and
`plan` (which columns, in what role), `reshape` (samples into rows), `survey` (which columns are
variables) and `cleaning` (which rows). Text passes through `text` and `parser` first, and then like
a sheet through `grid`, `header` and `body`. Every format is decoded by a library.
"""
