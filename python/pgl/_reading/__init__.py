"""From a file to the samples that are fitted, for the command line and for `pgl.read_table`.

A file passes through `packing` (what it is wrapped in), `formats` (which reader), `plan` (which
columns, in what role), `reshape` (samples into rows), `survey` (which columns are variables) and
`samples` (which rows). Text and sheets also pass through `text`, `header`, `grid` and `numbers`.
"""
