"""Spectra, truncation, filters and conventions of coefficient arrays."""
