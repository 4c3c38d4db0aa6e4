"""From a file to the samples that are fitted, for the command line and for `pgl.read_table`.

`formats` has a library decode the file, and makes a `Sheet` of it. For text and workbooks, that
takes finding the `header` and the `body`. All later steps know only the `Sheet`: `transposed` and
`long` put its samples into rows, the `spool` holds its numbers, `summaries` and `cleaning` choose
the rows, and `variables` chooses the columns.
"""
