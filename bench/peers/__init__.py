"""What fpde is measured against, each written to be as fast as NumPy and SciPy allow."""
