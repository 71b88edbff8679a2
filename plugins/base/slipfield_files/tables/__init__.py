"""Tables in text files and workbooks: their cells, their headings and their values."""
