"""What is computed from fitted spectra: averages, regions and features of maps."""
