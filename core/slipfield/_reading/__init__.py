"""Reading the files that people make: text, tables and grids."""
