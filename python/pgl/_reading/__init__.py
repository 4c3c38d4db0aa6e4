"""From a file to the samples that are fitted, for the command line and for `pgl.read_table`.

`formats` has a library decode the file, and makes a `Sheet` of it. For text and workbooks, that
takes finding the `header` and the `body`. All later steps know only the `Sheet`: `reshaping`
puts its samples into rows, a `Spool` holds its numbers, `summaries` and `samples` choose the
rows, and `variables` chooses the columns.
"""
