"""The general reader of positions files: tables, columns, rows and cells."""
