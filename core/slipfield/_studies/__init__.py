"""A study: its tables, and how they are loaded, checked, changed and described."""
