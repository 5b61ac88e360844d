"""Reads exported history: CSV and its relatives, workbooks and Parquet.

Start with `loading.load`. It takes each file through these steps, and leaves the samples in a `spool`:

1. `opening` gives a `table.Table`, and `parts` splits one whose headings change further down.
2. `grid` finds the headings in its first rows. `layout` finds the readings, with `time_columns` and
   `flag_columns`. Support for a new kind of layout usually goes here.
3. `conventions` settles the decimal mark and the order of dates.
4. `timeline` dates each row, `devices` picks one device's rows, and `parsing` turns cells into samples.

`aligning.Aligner` then reads the spool back as rows. Memory use does not grow with the length of the files.
"""
