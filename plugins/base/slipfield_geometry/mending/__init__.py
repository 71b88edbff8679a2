"""Making polygons as people draw them fit together exactly, or saying why they cannot."""
