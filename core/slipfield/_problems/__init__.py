"""One analysis as a function from standard normals to g."""
