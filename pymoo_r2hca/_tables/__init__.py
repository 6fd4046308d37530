"""Reading the tables that people keep, from DataFrames, CSV files and workbooks."""
