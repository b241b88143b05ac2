"""Reading tables of samples from text files, spreadsheets and arrays."""
