"""Reading the sheet: which samples count, and the design that they form."""
