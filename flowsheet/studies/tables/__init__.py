"""Reads tables of data as people save them. Nothing here knows of models.

`files.any_table` gives a `table.DataTable`. `text`, `sheets` and `python_data` each turn one kind of source into rows,
and `grid` makes the table from those, with `headers` to find the names and units. `cells` and `numbers` read the
values, and `limits` bounds the size.
"""
