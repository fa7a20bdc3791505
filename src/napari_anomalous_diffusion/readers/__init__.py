"""The way in: reading tracks from files and tables.

    file -> Reader -> Table -> Spots -> Tracks

A `reader.Reader` recognises one format, and `registry` lists them all. A format whose columns the
user names gives a `tables.table.Table`. One that fixes their meaning gives `tables.spots.Spots`.

This file imports nothing, because the command's help loads `document` and must not wait for numpy.
"""
