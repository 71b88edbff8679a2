"""The results: their objects, their files, and what they say side by side."""
