"""Files and pictures: reading systems, and saving, loading and drawing results."""
