"""Tables as people have them: delimited text, JSON, spreadsheets and Parquet."""
