"""The analyses side by side: as a table with sentences, as text or HTML, and as flat rows."""
