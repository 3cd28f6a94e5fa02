"""One reader for every table that people keep in CSV files and Excel workbooks."""

from config.tables.sheets import Dialect, Workbook, is_table_file
from config.tables.table import Column, Row, Spellings, Table, find_table, require_table

__all__ = ["Column", "Dialect", "Row", "Spellings", "Table", "Workbook", "find_table", "is_table_file", "require_table"]
