"""The output folder, and the files in it: results, drawings and finished batches."""
