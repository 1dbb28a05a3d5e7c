"""Tables as people have them: delimited text, spreadsheets and Parquet."""
